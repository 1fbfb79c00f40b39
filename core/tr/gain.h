/* What one follow e into v adds to a walk: rel(e,t) * auth(v,t) for each topic t of a query, less
 * the topic's authority_scale(). Sets of the query's topics are bit masks, so the usual follow,
 * whose label is derived and matched exactly, is settled by one AND. One thread at a time. */
#pragma once

#include "core/topic/authority.h"
#include "core/tr/sieve.h"

/* Nearly empty, so that a topic outside the query is dismissed by one predictable branch. */
enum { GAIN_TABLE_SIZE = 2048 };

struct gain {
    const struct snapshot *snapshot;
    const struct authority *authority;
    const struct topic_query *query;
    struct topic_matcher matcher;
    uint8_t table[GAIN_TABLE_SIZE]; /* By topic id, open addressing: its place in the query + 1. */
    struct sieve posters;           /* Of the query's topics. */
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
/* Takes a nanosecond or two for each of them, and then spares a look at other accounts' profiles.
 */
void gain_sift_posters(struct gain *gain);

uint64_t gain_profile_topics(const struct gain *gain, node_id node);

/* The topics of the query that are in the account's profile. */
static inline uint64_t gain_topics(const struct gain *gain, node_id node) {
    return sieve_passes(gain->posters, node) ? gain_profile_topics(gain, node) : 0;
}

/* Starts to load what gain_topics() will read for up to a few dozen accounts. Each takes three
 * dependent cache misses, and this way they overlap. */
void gain_prefetch(const struct gain *gain, const node_id *nodes, size_t count);

/* Whether a follow can gain only if both its accounts post on a topic of the query. */
static inline bool gain_needs_posters(const struct gain *gain) {
    return gain->snapshot->labels.count == 0 && gain->query->taxonomy == NULL;
}

/* Whether the account's follows need more than the AND: their labels may be explicit, or similar to
 * the query's topics without being equal. */
static inline bool gain_is_intricate(const struct gain *gain, node_id user) {
    return snapshot_labels(gain->snapshot, user).pairs.count > 0 ||
           (gain->query->taxonomy && snapshot_profile(gain->snapshot, user)->count > 0);
}

struct gain_user {
    node_id node;
    bool intricate;
    uint64_t topics;
};

static inline struct gain_user gain_user_of(const struct gain *gain, node_id node) {
    return (struct gain_user){node, gain_is_intricate(gain, node), gain_topics(gain, node)};
}

/* The topics on which any of the user's follows could gain. */
static inline uint64_t gain_user_reach(struct gain_user user) {
    return user.intricate ? UINT64_MAX : user.topics;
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
uint64_t gain_of_intricate(struct gain *gain, node_id user, node_id target);

/* Declares `index` and runs the statement for each set bit. */
#define FOREACH_BIT(index, mask)                                                                   \
    for (uint64_t index##_left = (mask), (index) = 0;                                              \
         index##_left && ((index) = (uint64_t)__builtin_ctzll(index##_left), true);                \
         index##_left &= index##_left - 1)

/* Returns the topics on which the follow gains, and sets their `values`. */
static inline uint64_t gain_of(struct gain *gain, struct gain_user user,
                               struct gain_target *target) {
    if (user.intricate) return gain_of_intricate(gain, user.node, target->node);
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
