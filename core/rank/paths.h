/* Lengths of shortest paths along follows, from a sample of accounts to all that they reach. */
#pragma once

#include "core/base/rng.h"
#include "core/rank/adjacency.h"

struct path_lengths {
    uint32_t sources;
    uint64_t pairs; /* Of a source and another account that it reaches. */
    double mean;    /* NaN without pairs. */
    uint32_t longest;
};

/* Takes up to `sources` of the accounts that follow someone. Searches from 64 at once, a bit for
 * each (Then et al. 2014), so that a list is read once for each distance at which they arrive. */
enum status paths_sample(const struct adjacency *following, uint32_t sources, struct rng *rng,
                         const struct control *control, struct path_lengths *out,
                         struct error *err);
