/* The subgraph on which HITS ranks a topic: its leading accounts, all they follow, and some of
 * their followers, with every follow among them. */
#pragma once

#include "core/rank/adjacency.h"
#include "core/topic/authority.h"

struct base_set_rules {
    const struct authority *authority;
    const struct topic_query *query;
    uint32_t roots;   /* How many of the accounts highest in authority. */
    uint32_t parents; /* The most followers taken for each, spread evenly over all it has. */

    /* Bharat and Henzinger's repairs (1998): accounts that are not on the topic are left out, and
     * the follows from one community into one account share a single vote. */
    bool refine;
    const uint32_t *community_of; /* By node, below `community_count`; NO_ID votes alone, */
    uint32_t community_nodes;     /* as do the nodes from this one on. */
    uint32_t community_count;
};

/* In ids of its own, from 0. */
struct base_set {
    const node_id *nodes; /* Each one's account, ascending. */
    struct adjacency following;
    struct adjacency followers;
    const double *votes; /* By edge of `followers`; NULL when each is 1. */
};

/* The arrays belong to `memory`. Time O(V), plus the follows of the members. */
enum status base_set_build(const struct snapshot *snapshot, const struct base_set_rules *rules,
                           const struct control *control, struct scratch *memory,
                           struct base_set *out, struct error *err);
