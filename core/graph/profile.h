/* What an account posts about. Immutable once a snapshot shows it. */
#pragma once

#include "core/graph/id_list.h"

/* Distinct topics, ascending by id. */
struct topic_set {
    const topic_id *ids;
    uint32_t count;
};

struct weighted_topic {
    topic_id id;
    double weight;
};

struct profile {
    uint64_t posts;
    int64_t latest_ms; /* Of the newest post; weights are decayed to this moment. */
    double total;      /* Of the weights. */
    uint32_t count;
    uint32_t unused;
    double weights[]; /* `count` positive weights, then as many topic ids. */
};

static inline struct topic_set profile_topics(const struct profile *profile) {
    return (struct topic_set){(const topic_id *)(profile->weights + profile->count),
                              profile->count};
}

/* The share of the topic at `index` in profile_topics(). */
static inline double profile_share_at(const struct profile *profile, uint32_t index) {
    return profile->weights[index] / profile->total;
}

/* The topic's index in the set, or NO_ID. */
uint32_t topic_set_find(struct topic_set set, topic_id topic);

/* 0 for a topic that is not in the profile. */
double profile_share(const struct profile *profile, topic_id topic);

extern const struct profile profile_empty;

struct profile_rules {
    uint32_t max_topics;
    double half_life_days; /* 0 turns decay off. */
};
