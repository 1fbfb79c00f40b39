/* Notices when one user's events come on two partitions of a topic, where their order is lost. That
 * comes of a producer's keys or partitioner, and so affects most users: a small table of recent
 * ones finds it, in constant memory. */
#pragma once

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/base/rng.h"
#include "core/base/text.h"

enum { SPLIT_WATCH_SLOTS = 4096 };

/* Start from {0}. */
struct split_watch {
    uint64_t slots[SPLIT_WATCH_SLOTS]; /* 44 bits of the hash, then the partition. */
};

/* The user's previous partition if that was another, or else -1. */
static inline int32_t split_watch_see(struct split_watch *watch, size_t topic, struct text user,
                                      int32_t partition) {
    const uint64_t partition_mask = (1U << 20) - 1;
    /* Not as XXH3's seed: under seeds that differ by one, short names that do so collide. */
    uint64_t hash = XXH3_64bits(user.data, user.length) ^ rng_mix(topic);
    uint64_t *slot = &watch->slots[hash % SPLIT_WATCH_SLOTS];
    uint64_t before = *slot;
    *slot = (hash & ~partition_mask) | ((uint64_t)partition & partition_mask);
    bool split = before != *slot && (before ^ *slot) <= partition_mask;
    return split ? (int32_t)(before & partition_mask) : -1;
}
