/* A snapshot with some follows taken out, as if they had never been made. It shares all else with
 * its base, so it costs time and memory in proportion to the follows removed. Threads: any. */
#pragma once

#include "core/graph/snapshot.h"

struct follow_pair {
    node_id user;
    node_id target;
};

/* The follows may repeat, and need not exist. Labels and activity stay as they are. The result is
 * valid while `base` is, until snapshot_branch_free(); retaining it does not prolong that. */
const struct snapshot *snapshot_without_follows(const struct snapshot *base,
                                                const struct follow_pair *follows, size_t count);

/* Accepts NULL. */
void snapshot_branch_free(const struct snapshot *branch);
