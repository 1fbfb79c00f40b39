/* One relation of a snapshot, copied into a single array. A snapshot's lists lie all over the heap,
 * and a pass over the copy is some three times faster, so a kernel that makes many passes packs
 * first. Costs 4 bytes a follow and 8 an account. */
#pragma once

#include "core/base/control.h"
#include "core/base/memory.h"
#include "core/graph/snapshot.h"

struct adjacency {
    uint64_t *starts; /* Node i's members lie from starts[i] up to starts[i + 1]. */
    node_id *ids;
    uint32_t node_count;
};

/* The arrays belong to `memory`. It also reports an earlier refusal of that scratch. */
enum status adjacency_pack(const struct snapshot *snapshot, enum column_name column,
                           const struct control *control, struct scratch *memory,
                           struct adjacency *out, struct error *err);

static inline struct id_block adjacency_row(const struct adjacency *adjacency, node_id node) {
    uint64_t start = adjacency->starts[node];
    return (struct id_block){.ids = adjacency->ids + start,
                             .count = (uint32_t)(adjacency->starts[node + 1] - start)};
}

/* A loop over a snapshot prefetches the list that it will reach this many nodes later. */
enum { ADJACENCY_PREFETCH_AHEAD = 8 };

/* The sum of the members' values: four running sums, so that loads need not wait for additions. */
static inline double adjacency_gather(struct id_block block, const double *values) {
    double a = 0;
    double b = 0;
    double c = 0;
    double d = 0;
    size_t i = 0;
    for (; i + 4 <= block.count; i += 4) {
        a += values[block.ids[i]];
        b += values[block.ids[i + 1]];
        c += values[block.ids[i + 2]];
        d += values[block.ids[i + 3]];
    }
    for (; i < block.count; i++) a += values[block.ids[i]];
    return (a + b) + (c + d);
}
