/* Personalised PageRank: where a surfer spends its time who follows links with probability 0.85,
 * and otherwise, or at a dead end, returns to one account. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"

/* Keeps four digits of any score above a hundred-thousandth, whatever the graph. */
#define PPR_TOLERANCE 1e-9

/* Fills `scores`, which has snapshot->node_count zeros, to within `tolerance` in L1. They sum to 1.
 * Time O((V + E) log(1 / tolerance)), memory O(V). */
enum status ppr_compute(const struct snapshot *snapshot, node_id user, double tolerance,
                        const struct control *control, double *scores, struct error *err);
