/* How posts change a profile; private to core/graph. */
#pragma once

#include "core/graph/change.h"
#include "core/graph/heap.h"

static inline size_t profile_bytes(uint32_t topic_count) {
    return sizeof(struct profile) + topic_count * (sizeof(double) + sizeof(topic_id));
}

/* A new profile: `old` with the post or profile event applied. Ties for eviction go by the names in
 * `vocabulary`, since topic ids depend on how partitions interleave.
 * Time O(topics in the profile, times topics in the event). */
const struct profile *profile_apply(struct heap *heap, const struct profile *old,
                                    const struct change_batch *batch, const struct change *change,
                                    const struct dictionary *vocabulary);

/* From topics that ascend by id. */
const struct profile *profile_build(struct heap *heap, uint64_t posts, int64_t latest_ms,
                                    const struct weighted_topic *topics, uint32_t count);
