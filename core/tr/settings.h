/* The settings of TR. connectors/settings/landmarks.c holds the defaults. */
#pragma once

#include <stdint.h>

enum landmark_strategy {
    LANDMARKS_RANDOM,
    LANDMARKS_FOLLOW,
    LANDMARKS_PUBLISH,
    LANDMARKS_IN_DEG,
    LANDMARKS_OUT_DEG,
    LANDMARKS_BTW_FOL,
    LANDMARKS_BTW_PUB,
    LANDMARKS_CENTRAL,
    LANDMARKS_OUT_CEN,
    LANDMARKS_COMBINE,
    LANDMARKS_COMBINE2,
    LANDMARK_STRATEGY_COUNT,
};

/* By strategy; ends with NULL. */
extern const char *const landmark_strategy_names[LANDMARK_STRATEGY_COUNT + 1];

struct degree_range {
    uint32_t min;
    uint32_t max;
};

struct landmark_rules {
    enum landmark_strategy strategy;
    uint32_t count;
    uint32_t min_distance;         /* In follows, either way round. 0 and 1 constrain nothing. */
    struct degree_range followers; /* For btw-fol. */
    struct degree_range following; /* For btw-pub. */
    uint32_t seeds;                /* For central and out-cen: how many, and how far they look. */
    uint32_t seed_distance;
    double mix; /* For combine and combine2: the weight of the first of their two parts. */
};

struct tr_settings {
    double alpha;
    double beta; /* Before the guard halves it. */
    struct landmark_rules landmarks;
    uint32_t list_size;
    uint32_t listed_topics;
    uint32_t query_budget; /* The most follows and list entries that one `tr` query reads. */
};
