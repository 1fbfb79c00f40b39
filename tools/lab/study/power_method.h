/* The textbook PageRank iteration, as the baseline that the published warm start is defined on. */
#pragma once

#include "core/rank/adjacency.h"

struct power_method {
    const struct snapshot *snapshot;
    struct adjacency followers;
    double *shares;
    double *scores; /* By node: the start, and then the result. */
};

/* The arrays belong to `memory`. */
enum status power_method_prepare(const struct snapshot *snapshot, struct scratch *memory,
                                 struct power_method *out, struct error *err);

/* Drops the accounts that are not active from `scores` and scales the rest to sum 1, then iterates
 * until a step is within `last_step` in L1. Returns the number of steps. The damping may be 1. */
unsigned power_method_run(struct power_method *method, double damping, double last_step);
