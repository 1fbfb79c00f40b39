#include "core/recommend/shortlist.h"

#include <assert.h>

#include "core/recommend/order.h"
#include "core/tr/approximate.h"

/* How many accounts each source may put forward. Twice as many by ties find no more. */
enum {
    BY_TIES = 80,
    BY_TIES_WITH_TIMES = 48,
    BY_TOPICS = 16,
    BY_FOLLOWERS = 8,
    BY_TRENDING = 8,
    BY_TR = 8,
};
static const uint8_t BY_SIGNAL[SIGNAL_COUNT] = {
    [SIGNAL_TREND] = 32,           [SIGNAL_BURST] = 16,
    [SIGNAL_ACTIVE] = 12,          [SIGNAL_FRIENDS_TREND] = 8,
    [SIGNAL_PEERS_TREND] = 4,      [SIGNAL_FRESH_ONWARD] = 8,
    [SIGNAL_FOLLOWED_YOU] = 8,     [SIGNAL_SENT] = 12,
    [SIGNAL_SENT_RECENCY] = 8,     [SIGNAL_RECEIVED] = 8,
    [SIGNAL_RECEIVED_RECENCY] = 8, [SIGNAL_SHARED_PARTNERS] = 6,
};

/* In list members read. A filter passes over many leaders, but is quick to ask. */
enum {
    TR_BUDGET = 4000,
    TOPIC_BUDGET = 2048,
    LEADERS_BUDGET = 128,
    FILTERED_LEADERS_BUDGET = 1024
};

enum { TR_DEPTH = 2 };

/* What FEATURE_TR cannot tell from 0, in units of beta squared. */
static const double TR_LEAST = 0x1p-10;

/* Whether an account is allowed takes several cache misses to learn. So a source may put forward
 * only so many that pass the filter, and they are fetched a batch at a time. Without a topic to
 * keep to, nearly everyone is allowed. */
enum { CONSIDERED = 256, CONSIDERED_ON_TOPIC = 1024, BATCH = 32 };

/* What each tie adds to a neighbour's promise when it is the strongest of its kind. */
static const float PROMISE[TIE_COUNT] = {
    [TIE_PEER_VOTES] = 1,      [TIE_FOLLOWER] = 0.5F,       [TIE_ONWARD] = 0.3F,
    [TIE_SAME_FOLLOWS] = 0.1F, [TIE_SAME_FOLLOWERS] = 0.1F, [TIE_BACKWARD] = 0.05F,
};

uint32_t shortlist_find(const struct shortlist *list, node_id node) {
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->nodes[i] == node) return i;
    }
    return NO_ID;
}

bool shortlist_is_credible(const struct shortlist *list, node_id node) {
    const struct trust *trust = list->query->sources->trust;
    if (!trust_is_voteless(trust, node)) return true;
    if (trust_is_suspect(trust, node)) return false;
    return trust_is_voteless(trust, list->query->user) ||
           neighbourhood_ties(&list->near, node)->of[TIE_ONWARD] > 0 ||
           signals_of(&list->signals, node)->of[SIGNAL_SENT] > 0;
}

/* Whether the node is on the list afterwards. */
static bool admit(struct shortlist *list, node_id node) {
    /* The leaders may come from a newer snapshot. */
    if (node >= list->near.snapshot->node_count) return false;
    /* Most that are barred are followed, and this is the quick way to tell. */
    if (neighbourhood_ties(&list->near, node)->of[TIE_FOLLOWED] != 0) return false;
    if (shortlist_find(list, node) != NO_ID) return true;
    if (!shortlist_is_credible(list, node) || !query_allows(list->query, node)) return false;
    assert(list->count < SHORTLIST_CAPACITY);
    list->nodes[list->count++] = node;
    return true;
}

/* An account with no tie to the user needs some trust, which a closed ring never has. */
static bool is_reached_by_trust(const struct shortlist *list, node_id node) {
    return trust_weight(list->query->sources->trust, node) > 0;
}

/* Accounts with scores, of which the best few that may be listed are wanted. */
struct offers {
    const node_id *nodes;
    const float *scores;
    uint32_t count;
    bool need_trust;
};

static void admit_best(struct shortlist *list, struct offers offers, uint32_t quota) {
    const struct query *query = list->query;
    uint32_t most = query->on_topic ? CONSIDERED_ON_TOPIC : CONSIDERED;
    /* The filter comes before the cut, or a narrow one would be left with nobody. */
    uint32_t wanted = query_is_filtered(query) || offers.need_trust ? offers.count : most;
    uint32_t *order = mem_resize(NULL, wanted, sizeof *order);
    uint32_t count = order_by_score(offers.scores, offers.count, wanted, order);
    for (uint32_t at = 0, considered = 0; at < count && quota > 0 && considered < most;) {
        node_id batch[BATCH] = {0};
        uint32_t size = 0;
        for (; at < count && size < (query->on_topic ? BATCH : MIN(quota, BATCH)); at++) {
            node_id node = batch[size] = offers.nodes[order[at]];
            size += query_passes_filter(query, node) &&
                    (!offers.need_trust || is_reached_by_trust(list, node));
        }
        considered += size;
        query_prefetch(query, batch, size, query->on_topic);
        for (uint32_t i = 0; i < size && quota > 0; i++) quota -= admit(list, batch[i]);
    }
    free(order);
}

static void admit_by_ties(struct shortlist *list, uint32_t quota) {
    const struct neighbourhood *near = &list->near;
    struct ties weights;
    for (unsigned t = 0; t < TIE_COUNT; t++) {
        float peak = near->peak.of[t];
        weights.of[t] = peak > 0 ? PROMISE[t] / peak : 0;
    }
    free(list->promises);
    list->promises = neighbourhood_weigh(near, &weights);
    uint32_t first = near->first_stranger;
    struct offers offers = {near->neighbours.ids + first, list->promises + first,
                            .count = near->neighbours.count - first};
    admit_best(list, offers, quota);
}

static void admit_by_signals(struct shortlist *list) {
    const struct signals *signals = &list->signals;
    if (signals->count == 1) return;
    float *scores = mem_resize(NULL, signals->count, sizeof *scores);
    for (unsigned s = 0; s < SIGNAL_COUNT; s++) {
        if (BY_SIGNAL[s] == 0) continue;
        for (uint32_t i = 0; i < signals->count; i++) scores[i] = signals->values[i].of[s];
        admit_best(list, (struct offers){signals->nodes, scores, .count = signals->count},
                   BY_SIGNAL[s]);
    }
    free(scores);
}

static void admit_by_tally(struct shortlist *list, bool need_trust, uint32_t quota) {
    const struct numbering *numbers = &list->tally.numbers;
    float *scores = mem_resize(NULL, numbers->count, sizeof *scores);
    for (uint32_t i = 0; i < numbers->count; i++) scores[i] = (float)list->tally.sums[i];
    admit_best(list, (struct offers){numbers->ids, scores, numbers->count, need_trust}, quota);
    free(scores);
}

/* Those who lead in the most, and the rarest, of the topics asked for or else posted on. */
static void admit_by_topics(struct shortlist *list) {
    const struct query *query = list->query;
    const struct sources *sources = query->sources;
    struct topic_set own = profile_topics(snapshot_profile(sources->snapshot, query->user));
    uint32_t count = query->topics_given ? query->topics.count : own.count;
    sparse_tally_reset(&list->tally, sources->snapshot->node_count);
    for (uint32_t t = 0; t < count; t++) {
        topic_id topic = query->topics_given ? query->topics.topics[t].id : own.ids[t];
        struct listing listing = directory_topic(sources->directory, topic);
        double rarity = directory_rarity(sources->directory, topic);
        for (uint32_t i = 0; i < MIN(listing.count, TOPIC_BUDGET / count + 1); i++) {
            node_id node = listing.nodes[i];
            if (node >= sources->snapshot->node_count) continue;
            sparse_tally_add(&list->tally, node, rarity * (1 + 1.0 / (i + 2)));
        }
    }
    admit_by_tally(list, true, BY_TOPICS);
}

static void admit_leaders(struct shortlist *list) {
    const struct sources *sources = list->query->sources;
    uint32_t budget = query_is_filtered(list->query) ? FILTERED_LEADERS_BUDGET : LEADERS_BUDGET;
    struct listing followed = directory_most_followed(sources->directory);
    for (uint32_t i = 0, taken = 0; i < MIN(followed.count, budget) && taken < BY_FOLLOWERS; i++) {
        taken += is_reached_by_trust(list, followed.nodes[i]) && admit(list, followed.nodes[i]);
    }
    const struct ranking *trending = sources->trending;
    if (trending == NULL) return;
    for (uint32_t i = 0, taken = 0; i < MIN(trending->count, budget) && taken < BY_TRENDING; i++) {
        node_id node = trending->items[i].node;
        taken += is_reached_by_trust(list, node) && admit(list, node);
    }
}

void shortlist_draw(struct shortlist *list, struct query *query) {
    const struct sources *sources = query->sources;
    list->query = query;
    list->count = 0;
    neighbourhood_explore(&list->near, sources->snapshot, query->user);
    signals_clear(&list->signals);
    if (!list->ignores_time) signals_collect(&list->signals, &list->near, sources->trust);

    admit_by_ties(list, signals_have_times(sources->snapshot) ? BY_TIES_WITH_TIMES : BY_TIES);
    admit_by_signals(list);
    admit_by_topics(list);
    admit_leaders(list);
    if (query->user == NO_ID) {
        sparse_tally_reset(&list->tally, sources->snapshot->node_count);
        return;
    }
    struct tr_query walk = {.snapshot = sources->snapshot,
                            .model = sources->tr,
                            .asker = query->user,
                            .topics = &query->topics,
                            .depth = query->depth ? query->depth : TR_DEPTH,
                            .budget = TR_BUDGET};
    /* On a given topic, the faintest scores may still be the best that there are. */
    bool thorough = query->topics_given || query->depth;
    double least = thorough ? 0 : TR_LEAST * sources->tr->beta * sources->tr->beta;
    tr_search_scores(&walk, least, &list->tally);
    admit_by_tally(list, false, BY_TR);
}

void shortlist_free(struct shortlist *list) {
    neighbourhood_free(&list->near);
    sparse_tally_free(&list->tally);
    numbering_free(&list->topics);
    free(list->promises);
    list->promises = NULL;
}
