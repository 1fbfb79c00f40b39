#include "core/recommend/shortlist.h"

#include <assert.h>

#include "core/tr/tr.h"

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

/* Whether a neighbour is allowed takes several cache misses to learn, so only about this many of
 * the most promising are looked up. They are found with a histogram of the logarithm of the
 * promise. */
enum { NEIGHBOURS_CONSIDERED = 1024, BUCKETS = 128, BUCKETS_PER_DOUBLING = 4 };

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

/* Accounts with positive scores, of which the best few that may be listed are wanted. */
struct offers {
    struct offer {
        float score;
        node_id node;
    } * items;
    uint32_t count;
};

static inline bool offer_before(struct offer a, struct offer b) {
    return a.score != b.score ? a.score > b.score : a.node < b.node;
}

static void sift_down(struct offers heap, uint32_t at) {
    struct offer item = heap.items[at];
    for (uint32_t child; (child = 2 * at + 1) < heap.count; at = child) {
        child += child + 1 < heap.count && offer_before(heap.items[child + 1], heap.items[child]);
        if (!offer_before(heap.items[child], item)) break;
        heap.items[at] = heap.items[child];
    }
    heap.items[at] = item;
}

/* A heap gives them best first, so that few need the costly tests of admit(). */
static void admit_best(struct shortlist *list, struct offers heap, uint32_t quota) {
    for (uint32_t at = heap.count / 2; at-- > 0;) sift_down(heap, at);
    while (heap.count > 0 && quota > 0) {
        node_id node = heap.items[0].node;
        heap.items[0] = heap.items[--heap.count];
        sift_down(heap, 0);
        quota -= admit(list, node);
    }
}

static void admit_by_ties(struct shortlist *list, uint32_t quota) {
    const struct neighbourhood *near = &list->near;
    for (unsigned t = 0; t < TIE_COUNT; t++) {
        float peak = near->peak.of[t];
        list->promise.of[t] = peak > 0 ? PROMISE[t] / peak : 0;
    }
    struct offers offers = {mem_resize(NULL, near->count, sizeof *offers.items), 0};
    uint8_t *buckets = mem_alloc(near->count);
    uint32_t counts[BUCKETS] = {0};
    bool filtered = query_is_filtered(list->query);
    for (uint32_t neighbour = 1; neighbour < near->count; neighbour++) {
        node_id node = near->nodes[neighbour];
        /* The filter comes before the cut, or a narrow one would be left with nobody. */
        if (filtered && !query_passes_filter(list->query, node)) continue;
        if (near->ties[neighbour].of[TIE_FOLLOWED] != 0) continue;
        float promise = shortlist_promise(list, neighbour);
        int bucket = MIN((int)(BUCKETS_PER_DOUBLING * rough_log(promise, 0x1p-28F)), BUCKETS - 1);
        counts[bucket]++;
        buckets[offers.count] = (uint8_t)bucket;
        offers.items[offers.count++] = (struct offer){promise, node};
    }
    /* Without a topic to keep to, nearly every neighbour is allowed. */
    uint32_t wanted = list->query->on_topic ? NEIGHBOURS_CONSIDERED : NEIGHBOURS_CONSIDERED / 4;
    unsigned least = BUCKETS;
    for (uint32_t taken = 0; taken < wanted && least > 1;) taken += counts[--least];
    uint32_t kept = 0;
    for (uint32_t i = 0; i < offers.count; i++) {
        offers.items[kept] = offers.items[i];
        kept += buckets[i] >= least;
    }
    offers.count = kept;
    admit_best(list, offers, quota);
    free(buckets);
    free(offers.items);
}

static void admit_by_signals(struct shortlist *list) {
    const struct signals *signals = &list->signals;
    struct offer *items = mem_resize(NULL, signals->count, sizeof *items);
    for (unsigned s = 0; s < SIGNAL_COUNT; s++) {
        struct offers offers = {items, 0};
        for (uint32_t i = 1; i < signals->count && BY_SIGNAL[s] > 0; i++) {
            items[offers.count] = (struct offer){signals->values[i].of[s], signals->nodes[i]};
            offers.count += signals->values[i].of[s] > 0;
        }
        admit_best(list, offers, BY_SIGNAL[s]);
    }
    free(items);
}

static void admit_by_tally(struct shortlist *list, const struct tally *tally, uint32_t quota) {
    struct offers offers = {mem_resize(NULL, tally->count, sizeof *offers.items), tally->count};
    for (uint32_t i = 0; i < tally->count; i++) {
        offers.items[i] = (struct offer){(float)tally->sums[tally->touched[i]], tally->touched[i]};
    }
    admit_best(list, offers, quota);
    free(offers.items);
}

/* Those who lead in the most, and the rarest, of the topics asked for or else posted on. */
static void admit_by_topics(struct shortlist *list, struct tally *tally) {
    const struct query *query = list->query;
    const struct sources *sources = query->sources;
    struct topic_set own = profile_topics(snapshot_profile(sources->snapshot, query->user));
    uint32_t count = query->topics_given ? query->topics.count : own.count;
    for (uint32_t t = 0; t < count; t++) {
        topic_id topic = query->topics_given ? query->topics.topics[t].id : own.ids[t];
        struct listing listing = directory_topic(sources->directory, topic);
        double rarity = directory_rarity(sources->directory, topic);
        for (uint32_t i = 0; i < MIN(listing.count, TOPIC_BUDGET / count + 1); i++) {
            node_id node = listing.nodes[i];
            if (node >= sources->snapshot->node_count || !is_reached_by_trust(list, node)) continue;
            tally_add(tally, node, rarity * (1 + 1.0 / (i + 2)));
        }
    }
    admit_by_tally(list, tally, BY_TOPICS);
    tally_clear(tally);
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

enum status shortlist_draw(struct shortlist *list, struct query *query, struct tally *tally,
                           struct error *err) {
    const struct sources *sources = query->sources;
    list->query = query;
    list->count = 0;
    list->tr = tally;
    TRY(neighbourhood_explore(&list->near, sources->snapshot, query->user, err));
    signals_clear(&list->signals);
    if (!list->ignores_time) signals_collect(&list->signals, &list->near, sources->trust);

    admit_by_ties(list, signals_have_times(sources->snapshot) ? BY_TIES_WITH_TIMES : BY_TIES);
    admit_by_signals(list);
    admit_by_topics(list, tally);
    admit_leaders(list);
    if (query->user == NO_ID) return STATUS_OK;
    struct tr_query walk = {.snapshot = sources->snapshot,
                            .model = sources->tr,
                            .asker = query->user,
                            .topics = &query->topics,
                            .depth = query->depth ? query->depth : TR_DEPTH,
                            .budget = TR_BUDGET};
    tr_approximate(&walk, tally);
    admit_by_tally(list, tally, BY_TR);
    return STATUS_OK;
}

void shortlist_free(struct shortlist *list) {
    neighbourhood_free(&list->near);
}
