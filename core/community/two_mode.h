/* The graph of accounts and the topics in their profiles. Accounts keep their node ids, and topic t
 * is node snapshot->node_count + t. */
#pragma once

#include "core/community/method.h"
#include "core/community/network.h"

/* Memory 8 bytes an edge, and O(nodes). */
enum status two_mode_network(const struct snapshot *snapshot, struct community_network *out,
                             struct error *err);

/* One side's nodes, linked by the rule. Its node i is the two-mode network's node `first` + i. */
struct projection {
    struct community_network network;
    const struct community_network *two_mode;
    struct projection_rule rule;
    uint32_t first;
};

/* Reading every row takes time O(edges * hub_limit), so they are stored if they fit in `room`. The
 * projection must not be copied; free its network even after a failure. */
enum status projection_init(struct projection *projection, const struct community_network *two_mode,
                            uint32_t account_count, enum side side, struct projection_rule rule,
                            struct worker_pool *pool, uint64_t room, struct error *err);
