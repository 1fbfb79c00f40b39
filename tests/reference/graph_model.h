/* The rules for events, on plain matrices, for checking the graph and the store against. */
#pragma once

#include "core/base/rng.h"
#include "tests/support/test_graph.h"

enum { MODEL_ACCOUNTS = 24, MODEL_TOPICS = 5 };

/* Start from {0}; copy it to remember a moment. No decay and no eviction. */
struct graph_model {
    enum account_state states[MODEL_ACCOUNTS];
    bool follows[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    uint8_t labels[MODEL_ACCOUNTS][MODEL_ACCOUNTS]; /* A bit per topic. */
    bool blocks[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    bool dismissed[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    uint64_t posts[MODEL_ACCOUNTS];
    uint64_t weights[MODEL_ACCOUNTS][MODEL_TOPICS];
    struct event_counts events;
};

/* Applies a random event to the model, and queues it in `test`. */
void graph_model_step(struct graph_model *model, struct test_graph *test, struct rng *rng);

/* Fails the test, naming the seed, unless the snapshot shows exactly the model. */
void graph_model_check(const struct graph_model *model, const struct snapshot *snapshot,
                       uint64_t seed);
