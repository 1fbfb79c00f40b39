/* Components, and the bow tie around the largest strong one (Broder et al. 2000). */
#pragma once

#include "core/rank/adjacency.h"

struct components {
    uint32_t weak;
    uint32_t strong;
    /* Accounts. Among equally large strong components, the core holds the oldest account. */
    uint32_t core;
    uint32_t in;
    uint32_t out;
    uint32_t tendrils;
    uint32_t disconnected;
};

/* `following` is the snapshot's, packed. Time O(V + E), memory O(V), and no recursion. */
enum status components_find(const struct snapshot *snapshot, const struct adjacency *following,
                            const struct control *control, struct components *out,
                            struct error *err);
