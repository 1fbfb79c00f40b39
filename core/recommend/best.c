#include "core/recommend/best.h"

#include <math.h>

#include "core/recommend/blend.h"

/* Each tier's scores lie between its floor and the floor of the tier above. */
static const double BLEND_FLOOR = 1e-6;
static const double CONTACT_FLOOR = 1e-7;
static const double AUTHORITY_FLOOR = 1e-8;
static const double RANK_FLOOR = 1e-9;

/* The log-odds in favour of an account on a given topic, when others are allowed too. */
static const float ON_TOPIC_BONUS = 2;

/* So few accounts are as quickly read as the leading ones. */
enum { SMALL_GRAPH_NODES = 4096 };

struct filling {
    struct query *query;
    struct top_list *top;
    struct tally *offered; /* An account keeps the score of the first tier that has it. */
};

static double within_tier(double floor, double merit) {
    return floor * (1 + 9 * merit / (1 + merit));
}

static bool has_room(const struct filling *ranking) {
    return ranking->top->count < ranking->top->k;
}

/* Whether the directory lists everyone who is allowed, so that looking elsewhere is wasted. */
static bool directory_suffices(const struct query *query) {
    if (!query->on_topic || query->topics.taxonomy) return false;
    for (uint32_t t = 0; t < query->topics.count; t++) {
        topic_id topic = query->topics.topics[t].id;
        uint32_t listed = directory_topic(query->sources->directory, topic).count;
        if (listed == 0 || listed == DIRECTORY_PER_TOPIC) return false;
    }
    return true;
}

static void offer_once(struct filling *ranking, node_id node, double score) {
    if (node >= ranking->query->sources->snapshot->node_count) return;
    if (ranking->offered->sums[node] != 0) return;
    tally_add(ranking->offered, node, 1);
    query_offer(ranking->query, ranking->top, node, score);
}

/* Each candidate's chance of being the user's next follow, if that is one of them. */
static void blend_shortlist(struct shortlist *list, double *chances) {
    struct query *query = list->query;
    bool favour_topic = query->topics_given && !query->on_topic;
    double peak = -INFINITY;
    for (uint32_t i = 0; i < list->count; i++) {
        struct features features;
        features_describe(list, list->nodes[i], &features);
        chances[i] = blend_score(query->sources->blend, &features);
        if (favour_topic && query_is_on_topic(query, list->nodes[i])) {
            chances[i] += ON_TOPIC_BONUS;
        }
        peak = MAX(peak, chances[i]);
    }
    double total = 0;
    for (uint32_t i = 0; i < list->count; i++) total += chances[i] = exp(chances[i] - peak);
    for (uint32_t i = 0; i < list->count; i++) chances[i] /= total;
}

static enum status offer_by_ties(struct filling *ranking, struct shortlist *list,
                                 struct error *err) {
    double chances[SHORTLIST_CAPACITY];
    TRY(shortlist_draw(list, ranking->query, ranking->offered, err));
    blend_shortlist(list, chances);
    tally_clear(ranking->offered);
    for (uint32_t i = 0; i < list->count; i++) {
        offer_once(ranking, list->nodes[i], BLEND_FLOOR + (1 - BLEND_FLOOR) * chances[i]);
    }
    if (!has_room(ranking) || directory_suffices(ranking->query)) return STATUS_OK;
    for (uint32_t contact = 1; contact < list->near.count; contact++) {
        double merit = shortlist_promise(list, contact);
        offer_once(ranking, list->near.nodes[contact], within_tier(CONTACT_FLOOR, merit));
    }
    return STATUS_OK;
}

static void offer_by_rank(struct filling *ranking, node_id node) {
    const struct sources *sources = ranking->query->sources;
    const struct snapshot *snapshot = sources->snapshot;
    double merit = sources->pagerank
                       ? rank_vector_score(sources->pagerank, node) * snapshot->account_count
                       : snapshot_followers(snapshot, node).count;
    offer_once(ranking, node, within_tier(RANK_FLOOR, merit));
}

static void offer_authorities(struct filling *ranking) {
    const struct topic_query *topics = &ranking->query->topics;
    const struct sources *sources = ranking->query->sources;
    for (uint32_t t = 0; t < topics->count; t++) {
        struct listing listing = directory_topic(sources->directory, topics->topics[t].id);
        for (uint32_t i = 0; i < listing.count; i++) {
            node_id node = listing.nodes[i];
            /* The small term orders those who post on the topic and have no authority. */
            double merit = authority_for_query(sources->tr->authority, node, topics) +
                           1e-15 * snapshot_followers(sources->snapshot, node).count;
            offer_once(ranking, node, within_tier(AUTHORITY_FLOOR, merit));
        }
    }
}

static void offer_leaders(struct filling *ranking) {
    const struct sources *sources = ranking->query->sources;
    if (sources->pagerank) {
        for (uint32_t i = 0; i < sources->pagerank->leader_count; i++) {
            offer_by_rank(ranking, sources->pagerank->leaders[i].id);
        }
        return;
    }
    struct listing listing = directory_most_followed(sources->directory);
    for (uint32_t i = 0; i < listing.count; i++) offer_by_rank(ranking, listing.nodes[i]);
}

enum status best_recommend(struct query *query, struct shortlist *list, struct tally *tally,
                           struct top_list *top, struct error *err) {
    const struct snapshot *snapshot = query->sources->snapshot;
    struct filling ranking = {query, top, tally};
    bool has_ties = snapshot_following(snapshot, query->user).count > 0 ||
                    snapshot_followers(snapshot, query->user).count > 0;
    if (has_ties) TRY(offer_by_ties(&ranking, list, err));
    if (has_room(&ranking)) offer_authorities(&ranking);
    if (!has_room(&ranking)) return STATUS_OK;
    if (!directory_suffices(query)) offer_leaders(&ranking);
    /* A rare topic never fills the list, and must not cost a search of a large graph. */
    bool small = snapshot->node_count <= SMALL_GRAPH_NODES;
    if (small || (has_room(&ranking) && !query->on_topic)) {
        for (node_id node = 0; node < snapshot->node_count; node++) offer_by_rank(&ranking, node);
    }
    return STATUS_OK;
}
