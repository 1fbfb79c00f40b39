#include "core/recommend/candidates.h"

#include "core/recommend/blend.h"

/* The log-odds in favour of an account on a given topic, when others are allowed too. */
static const float ON_TOPIC_BONUS = 2;

float candidates_penalty(const struct query *query, node_id node) {
    (void)query;
    (void)node;
    return 0;
}

enum status candidates_score(struct query *query, struct shortlist *work, struct tally *tally,
                             struct candidates *out, struct error *err) {
    TRY(shortlist_draw(work, query, tally, err));
    bool favour_topic = query->topics_given && !query->on_topic;
    for (uint32_t i = 0; i < work->count; i++) {
        node_id node = work->nodes[i];
        struct features features;
        features_describe(work, node, &features);
        float log_odds = blend_score(query->sources->blend, &features);
        if (favour_topic && query_is_on_topic(query, node)) log_odds += ON_TOPIC_BONUS;
        out->items[i] = (struct candidate){node, log_odds + candidates_penalty(query, node)};
    }
    out->count = work->count;
    tally_clear(tally);
    return STATUS_OK;
}
