/* What one follow e into v adds to a walk: rel(e,t) * auth(v,t) for each topic t of a query, less
 * the topic's authority_scale(). Sets of the query's topics are bit masks, so the usual follow,
 * whose label is derived and matched exactly, is settled by one AND. One thread at a time. */
#pragma once

#include "core/topic/authority.h"

/* A Bloom filter for a small set of accounts, whose one hash is the low bits of the id. It stays in
 * the L1 cache, where the lookup that it spares would go to memory. {0} lets everything through. */
struct bloom_filter {
    uint64_t *words;
    uint32_t mask;
};

/* Empty. With `count` members, about one other account in 32 passes. */
static inline struct bloom_filter bloom_create(uint32_t count, uint32_t node_count) {
    uint64_t bits = 64;
    while (bits < MIN(32 * (uint64_t)count, node_count)) bits *= 2;
    return (struct bloom_filter){mem_zeroed(bits / 64, sizeof(uint64_t)), (uint32_t)(bits - 1)};
}

static inline void bloom_free(struct bloom_filter *filter) {
    free(filter->words);
}

static inline void bloom_add(struct bloom_filter filter, node_id node) {
    filter.words[(node & filter.mask) / 64] |= UINT64_C(1) << node % 64;
}

static inline bool bloom_may_have(struct bloom_filter filter, node_id node) {
    return filter.words == NULL || filter.words[(node & filter.mask) / 64] >> node % 64 & 1;
}

/* Nearly empty, so that a topic outside the query is dismissed by one predictable branch. */
enum { GAIN_TABLE_SIZE = 2048 };

struct gain {
    const struct snapshot *snapshot;
    const struct authority *authority;
    const struct topic_query *query;
    struct topic_matcher matcher;
    uint8_t table[GAIN_TABLE_SIZE]; /* By topic id, open addressing: its place in the query + 1. */
    struct bloom_filter posters;    /* Of the query's topics. */
    double *known;                  /* Authorities of targets, once needed. */
    size_t known_count;
    size_t known_capacity;
    double values[TOPIC_QUERY_CAPACITY]; /* The result of gain_of(). */
};

void gain_init(struct gain *gain, const struct snapshot *snapshot,
               const struct authority *authority, const struct topic_query *query);
void gain_free(struct gain *gain);

/* How many accounts post on the query's topics, counting each once for each topic. */
uint64_t gain_poster_count(const struct gain *gain);
/* Puts them in a Bloom filter, at a nanosecond or two each, which spares reading other profiles. */
void gain_filter_posters(struct gain *gain);

uint64_t gain_profile_topics(const struct gain *gain, node_id node);

/* The topics of the query that are in the account's profile. */
static inline uint64_t gain_topics(const struct gain *gain, node_id node) {
    return bloom_may_have(gain->posters, node) ? gain_profile_topics(gain, node) : 0;
}

/* Starts to load what gain_topics() will read for up to a few dozen accounts. Each takes three
 * dependent cache misses, and this way they overlap. */
void gain_prefetch(const struct gain *gain, const node_id *nodes, size_t count);

/* Whether the account's follows need more than the AND: their labels may be explicit, or similar to
 * the query's topics without being equal. */
static inline bool gain_needs_labels(const struct gain *gain, node_id user) {
    return snapshot_labels(gain->snapshot, user).pairs.count > 0 ||
           (gain->query->taxonomy && snapshot_profile(gain->snapshot, user)->count > 0);
}

struct gain_user {
    node_id node;
    bool needs_labels;
    uint64_t topics;
};

static inline struct gain_user gain_user_of(const struct gain *gain, node_id node) {
    return (struct gain_user){node, gain_needs_labels(gain, node), gain_topics(gain, node)};
}

/* The topics on which any of the user's follows could gain. */
static inline uint64_t gain_user_reach(struct gain_user user) {
    return user.needs_labels ? UINT64_MAX : user.topics;
}

/* What has been looked up about a followed account. Start from gain_target_of(). */
struct gain_target {
    node_id node;
    uint32_t first; /* Its place in `known`, or one of the two values below. */
    uint64_t topics;
};

#define GAIN_UNSEEN NO_ID
#define GAIN_TOPICS_ONLY (NO_ID - 1)

static inline struct gain_target gain_target_of(node_id node) {
    return (struct gain_target){.node = node, .first = GAIN_UNSEEN};
}

static inline uint64_t gain_target_topics(const struct gain *gain, struct gain_target *target) {
    if (target->first == GAIN_UNSEEN) {
        target->topics = gain_topics(gain, target->node);
        target->first = GAIN_TOPICS_ONLY;
    }
    return target->topics;
}

void gain_learn_authority(struct gain *gain, struct gain_target *target);
/* Multiplies sums[node] by the node's authority on the topic at `place`, for each of these
 * accounts, all of which have a follow whose label holds it. A sum stays positive. */
void gain_scale_by_authority(const struct gain *gain, uint32_t place, const node_id *nodes,
                             uint32_t count, double *sums);
uint64_t gain_of_label(struct gain *gain, node_id user, node_id target);

/* Declares `index` and runs the statement for each set bit. */
#define FOREACH_BIT(index, mask)                                                                   \
    for (uint64_t index##_left = (mask), (index) = 0;                                              \
         index##_left && ((index) = (uint64_t)__builtin_ctzll(index##_left), true);                \
         index##_left &= index##_left - 1)

/* Returns the topics on which the follow gains, and sets their `values`. */
static inline uint64_t gain_of(struct gain *gain, struct gain_user user,
                               struct gain_target *target) {
    if (user.needs_labels) return gain_of_label(gain, user.node, target->node);
    uint64_t common = user.topics ? user.topics & gain_target_topics(gain, target) : 0;
    if (common == 0) return 0;
    if (target->first == GAIN_TOPICS_ONLY) gain_learn_authority(gain, target);
    const double *known = gain->known + target->first;
    FOREACH_BIT(topic, target->topics) gain->values[topic] = *known++;
    return common;
}

/* The weighted sum of those `values`. */
static inline double gain_sum(const struct gain *gain, uint64_t topics, const double *factors) {
    double sum = 0;
    FOREACH_BIT(topic, topics) sum += factors[topic] * gain->values[topic];
    return sum;
}

/* Sets each topic's weight times its authority_scale(): what turns gains into the query's score. */
void gain_factors(const struct gain *gain, double *factors);
