#include "core/recommend/best.h"

#include <math.h>

#include "core/graph/activity.h"
#include "core/recommend/candidates.h"
#include "core/recommend/fill.h"
#include "core/recommend/like.h"

/* The log-odds in favour of an account on a given topic, when others are allowed too. */
static const float ON_TOPIC_BONUS = 2;

/* A newcomer joined this recently and follows no more than this many. The best one among the
 * asker's followers is lifted to that place on the list. */
enum { NEWCOMER_SECONDS = 7 * DAY_SECONDS, NEWCOMER_FOLLOWS = 20, NEWCOMER_PLACE = 8 };

static double top_tier_score(double share) {
    return TIER_SCORED + (1 - TIER_SCORED) * share;
}

static void offer_alike(struct filling *filling) {
    struct top_list alike;
    top_list_init(&alike, LIKE_CANDIDATES, NULL);
    like_score(filling->query, filling->offered, &alike);
    for (uint32_t i = 0; i < alike.count; i++) {
        struct scored item = alike.items[i];
        double demotion = exp((double)candidates_penalty(filling->query, item.id));
        fill_offer(filling, item.id, top_tier_score(item.score * demotion));
    }
    top_list_free(&alike);
}

static bool is_new_follower(const struct query *query, node_id node) {
    const struct snapshot *snapshot = query->sources->snapshot;
    struct id_list following = snapshot_following(snapshot, node);
    uint32_t joined = snapshot_first_seen(snapshot, node);
    return following.count <= NEWCOMER_FOLLOWS && joined != 0 &&
           (uint64_t)joined + NEWCOMER_SECONDS > snapshot_clock(snapshot) &&
           id_list_contains(following, query->user) &&
           !trust_is_voteless(query->sources->trust, node);
}

static int compare_descending(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a < b) - (a > b);
}

/* A newcomer has no followers and no trust, so the blend may learn to pass over it, and then it
 * would never gain any. It still loses its place by being shown and ignored. */
static void lift_newcomer(const struct query *query, const struct candidates *candidates,
                          double *log_odds) {
    if (candidates->count <= NEWCOMER_PLACE) return;
    uint32_t best = NO_ID;
    for (uint32_t i = 0; i < candidates->count; i++) {
        if (best != NO_ID && log_odds[i] <= log_odds[best]) continue;
        if (is_new_follower(query, candidates->items[i].node)) best = i;
    }
    if (best == NO_ID) return;
    double sorted[CANDIDATES_MAX];
    memcpy(sorted, log_odds, candidates->count * sizeof *sorted);
    qsort(sorted, candidates->count, sizeof *sorted, compare_descending);
    double place =
        sorted[NEWCOMER_PLACE - 1] + 1e-3 + candidates_penalty(query, candidates->items[best].node);
    log_odds[best] = MAX(log_odds[best], place);
}

/* A score is the candidate's chance of being the user's next follow, if that is one of them. */
static void offer_candidates(struct filling *filling, struct shortlist *list) {
    struct query *query = filling->query;
    struct candidates candidates;
    candidates_score(query, list, &candidates);
    sparse_tally_reset(filling->offered, query->sources->snapshot->node_count);
    bool favour_topic = query->topics_given && !query->on_topic;
    double odds[CANDIDATES_MAX];
    for (uint32_t i = 0; i < candidates.count; i++) {
        bool favoured = favour_topic && query_is_on_topic(query, candidates.items[i].node);
        odds[i] = candidates.items[i].log_odds + (favoured ? ON_TOPIC_BONUS : 0);
    }
    lift_newcomer(query, &candidates, odds);

    double peak = -INFINITY;
    for (uint32_t i = 0; i < candidates.count; i++) peak = MAX(peak, odds[i]);
    double total = 0;
    for (uint32_t i = 0; i < candidates.count; i++) total += odds[i] = exp(odds[i] - peak);
    for (uint32_t i = 0; i < candidates.count; i++) {
        fill_offer(filling, candidates.items[i].node, top_tier_score(odds[i] / total));
    }

    if (!fill_has_room(filling)) return;
    const struct numbering *neighbours = &list->near.neighbours;
    for (uint32_t neighbour = list->near.first_stranger; neighbour < neighbours->count;
         neighbour++) {
        node_id node = neighbours->ids[neighbour];
        if (!query_passes_filter(query, node) || !shortlist_is_credible(list, node)) continue;
        fill_offer_by_merit(filling, node, TIER_NEARBY, list->promises[neighbour]);
    }
}

void best_recommend(struct query *query, struct shortlist *list, struct top_list *top) {
    const struct snapshot *snapshot = query->sources->snapshot;
    struct filling filling = {query, top, &list->tally};
    sparse_tally_reset(filling.offered, snapshot->node_count);
    bool has_ties = snapshot_following(snapshot, query->user).count > 0 ||
                    snapshot_followers(snapshot, query->user).count > 0;
    /* With only topics to go by, the blend would let the most popular one take the page. */
    if (query->like.count > 0) {
        offer_alike(&filling);
    } else if (has_ties || !query->topics_given) {
        offer_candidates(&filling, list);
    }
    fill_page(&filling);
}
