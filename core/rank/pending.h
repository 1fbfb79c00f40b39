/* Account ages, until the snapshot has them: every account is as old as every other. */
#pragma once

#include "core/graph/snapshot.h"

static inline uint32_t pending_first_seen(const struct snapshot *snapshot, node_id node) {
    (void)snapshot;
    (void)node;
    return 0;
}

static inline uint32_t pending_clock(const struct snapshot *snapshot) {
    (void)snapshot;
    return 0;
}
