/* A partition as one label for each node, and the same partition as lists of members. */
#pragma once

#include "core/base/memory.h"
#include "core/graph/id_list.h"

/* Gives each node a label of its own. */
void labels_separate(uint32_t *labels, uint32_t count);

/* Renumbers labels from 0 in order of first appearance, and says how many there are. Each must be
 * below `bound`, or NO_ID, which becomes a label of the node's own. */
enum status labels_compact(uint32_t *labels, uint32_t count, uint32_t bound, uint32_t *label_count,
                           struct error *err);

struct groups {
    uint32_t *starts; /* count + 1 offsets into `members`. */
    uint32_t *members;
    uint32_t count;
};

/* Members ascend, and nodes labelled NO_ID are left out. Time O(count + label_count). */
enum status groups_build(const uint32_t *labels, uint32_t count, uint32_t label_count,
                         struct scratch *memory, struct groups *out, struct error *err);

static inline uint32_t groups_size(const struct groups *groups, uint32_t group) {
    return groups->starts[group + 1] - groups->starts[group];
}

static inline struct id_block groups_members(const struct groups *groups, uint32_t group) {
    return (struct id_block){groups->members + groups->starts[group], groups_size(groups, group)};
}
