#include "core/recommend/candidates.h"

#include "core/graph/contacts.h"
#include "core/recommend/blend.h"

/* Each showing that led to no follow halves the odds. Showings fade with time, and so does the
 * penalty. */
static const float PENALTY_PER_SHOWING = 0.7F;
static const float MAX_PENALTY = 20;

float candidates_penalty(const struct query *query, node_id node) {
    const struct snapshot *snapshot = query->sources->snapshot;
    const struct contact *shown = snapshot_find_contact(snapshot, COLUMN_SHOWN, query->user, node);
    if (shown == NULL) return 0;
    float showings = contact_weight_at(shown, COLUMN_SHOWN, snapshot_clock(snapshot));
    return -MIN(PENALTY_PER_SHOWING * showings, MAX_PENALTY);
}

void candidates_score(struct query *query, struct shortlist *work, struct candidates *out) {
    shortlist_draw(work, query);
    const struct sources *sources = query->sources;
    const struct blend_weights *weights = blend_weights(sources->blend, sources->snapshot);
    struct features *features = mem_resize(NULL, work->count, sizeof *features);
    features_describe(work, work->nodes, work->count, features);
    for (uint32_t i = 0; i < work->count; i++) {
        node_id node = work->nodes[i];
        float units[BLEND_UNITS];
        float log_odds = blend_apply(weights, &features[i], units);
        out->items[i] = (struct candidate){node, log_odds + candidates_penalty(query, node)};
    }
    out->count = work->count;
    free(features);
}
