/* Asks one method for each hidden follow, and notes where the hidden account came. */
#pragma once

#include "core/recommend/method.h"
#include "tools/lab/eval/split.h"

enum {
    EVAL_MAX_N = 50,
    EVAL_RIVALS = 1000,
    /* Not one of the daemon's methods, but the baseline that each should beat. */
    METHOD_MOST_FOLLOWED = METHOD_COUNT,
    EVAL_METHOD_COUNT,
};

enum protocol {
    PROTOCOL_ALL,     /* The hidden account against all accounts. */
    PROTOCOL_SAMPLED, /* Against EVAL_RIVALS random ones that the user does not follow. */
    PROTOCOL_COUNT,
};

struct outcome {
    uint32_t rank[PROTOCOL_COUNT]; /* From 1; NO_ID when it was not listed that far up. */
    uint64_t hidden_places;        /* Bit i: place i + 1 went to a hidden follow of the user's. */
    double seconds;                /* Of processor time. */
};

struct trial {
    const struct split *split;
    const struct sources *sources;
    struct workspace_pool *workspaces;
    unsigned method;
    enum on_topic on_topic;
    uint32_t depth; /* How many places count; at most EVAL_MAX_N. */
    uint64_t seed;
};

/* Fills one outcome for each case. The number of threads changes no rank. */
enum status trial_run(const struct trial *trial, struct case_set cases,
                      const struct control *control, struct outcome *outcomes, struct error *err);
