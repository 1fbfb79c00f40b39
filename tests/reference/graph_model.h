/* The rules for events, on plain matrices, for checking the graph and the store against. */
#pragma once

#include "core/base/rng.h"
#include "tests/support/test_graph.h"

enum {
    MODEL_ACCOUNTS = 24,
    MODEL_TOPICS = 5,
    MODEL_ATTRIBUTES = 4,
    MODEL_REASONS = 3,
    MODEL_SURFACES = 3,
    MODEL_DEFERRED = 256
};

/* Decayed sums are kept as of MODEL_EPOCH, where a long double has the range for all of them. */
enum { MODEL_EPOCH = 1600000000 };

struct model_contact {
    long double weight; /* 0 for no entry. */
    uint32_t time;
    uint32_t surface;
    bool accepted;
};

struct model_times {
    uint32_t first_seen;
    uint32_t last_follow;
    uint32_t last_active;
    uint32_t newest; /* Of the events that move the clock. */
    long double gained[4];
    long double made[4];
};

/* Start from {0}; copy it to remember a moment. Profiles do not decay, and nothing is evicted. */
struct graph_model {
    enum account_state states[MODEL_ACCOUNTS];
    bool follows[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    uint8_t labels[MODEL_ACCOUNTS][MODEL_ACCOUNTS]; /* A bit per topic. */
    bool blocks[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    bool dismissed[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    uint64_t posts[MODEL_ACCOUNTS];
    uint64_t weights[MODEL_ACCOUNTS][MODEL_TOPICS];
    uint8_t attributes[MODEL_ACCOUNTS];                           /* A bit each. */
    int64_t holds[MODEL_ACCOUNTS][MODEL_ACCOUNTS][MODEL_REASONS]; /* Until; 0 for no hold. */
    struct model_contact unfollowed[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    struct model_contact interactions[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    struct model_contact shown[MODEL_ACCOUNTS][MODEL_ACCOUNTS];
    uint64_t shown_pairs[MODEL_SURFACES];
    uint64_t accepted_pairs[MODEL_SURFACES];
    struct model_times times[MODEL_ACCOUNTS];
    uint32_t newest_of_deleted[4]; /* The latest four, which still hold the clock up. */
    uint16_t logged[MODEL_ACCOUNTS][MODEL_ACCOUNTS]; /* How many entries each follow has. */
    struct model_follow {
        uint32_t user, target, time;
    } deferred[MODEL_DEFERRED];
    uint32_t deferred_count;
    uint32_t elapsed; /* The seconds that the random events have reached. */
    struct event_counts events;
};

/* Applies a random event to the model, and queues it in `test`. */
void graph_model_step(struct graph_model *model, struct test_graph *test, struct rng *rng);

/* Fails the test, naming the seed, unless the snapshot shows exactly the model. */
void graph_model_check(const struct graph_model *model, const struct snapshot *snapshot,
                       uint64_t seed);
