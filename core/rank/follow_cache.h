/* A packed copy of the follows that lasts from one refresh to the next; private to core/rank.
 * Pushes read whole lists in order of account, and mostly wait for a snapshot's scattered ones. */
#pragma once

#include "core/rank/adjacency.h"

/* Start from {0}. */
struct follow_cache {
    struct adjacency packed;
    bool *outdated; /* By node, up to packed.node_count. */
    struct scratch memory;
};

static inline bool follow_cache_has(const struct follow_cache *cache, node_id node) {
    return node < cache->packed.node_count && !cache->outdated[node];
}

/* Needs follow_cache_has(). */
static inline struct id_list follow_cache_list(const struct follow_cache *cache, node_id node) {
    struct id_span row = adjacency_row(&cache->packed, node);
    return (struct id_list){row.ids, row.count, row.count > 0};
}

/* The account's follows have changed. */
static inline void follow_cache_forget(struct follow_cache *cache, node_id node) {
    if (node < cache->packed.node_count) cache->outdated[node] = true;
}

/* Returns false, leaving it empty, if the graph is too large to gain or memory is short. */
bool follow_cache_fill(struct follow_cache *cache, const struct snapshot *snapshot,
                       const struct control *control);
void follow_cache_clear(struct follow_cache *cache);
