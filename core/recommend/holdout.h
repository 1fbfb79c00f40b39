/* A snapshot with some follows taken out, as if they had never been made. It shares all else with
 * the original, so it costs time and memory in proportion to the follows removed. */
#pragma once

#include "core/base/rng.h"
#include "core/graph/snapshot.h"

struct follow {
    node_id user;
    node_id target;
};

struct holdout {
    struct snapshot snapshot; /* Valid while the original is. It cannot be retained. */
    void **blocks;
    size_t block_count;
    size_t block_capacity;
};

/* The follows may repeat, and need not exist. */
void holdout_init(struct holdout *holdout, const struct snapshot *original,
                  const struct follow *follows, size_t count);
void holdout_free(struct holdout *holdout);

/* A topic with which to ask for a follow: any of its label's, or NO_ID if that is empty. */
topic_id holdout_pick_topic(const struct snapshot *snapshot, struct follow follow, struct rng *rng);

/* Whether nearly all follows are returned, judged on a sample: the graph is then one of friendships
 * stored both ways, and hiding one direction would hide nothing. */
bool holdout_is_mutual(const struct snapshot *snapshot);
