/* Reading long lists within a budget. Every member has the same chance of being read, and stands
 * for the inverse of that chance, so a weighted sum over a sample is an unbiased estimate of the
 * sum over the list. Members are chosen by position, so the layout in memory makes no difference.
 */
#pragma once

#include "core/base/rng.h"
#include "core/graph/snapshot.h"

struct sample {
    const node_id *ids; /* Ascending. */
    uint32_t count;
    float weight;
};

/* Holds one sample at a time. Start from {0}, and free `ids`. */
struct sample_room {
    node_id *ids;
    size_t capacity;
};

/* Seeded by the account's name, which unlike its id is the same in every copy of a graph. Accepts
 * NO_ID. */
struct rng sample_rng(const struct snapshot *snapshot, node_id node);

/* The whole list if it has at most `limit` members, else about that many. `limit` is positive. */
struct sample sample_list(struct id_list list, uint32_t limit, struct rng *rng,
                          struct sample_room *room);

/* A limit, at least 1, under which these lists together give about `budget` members or fewer. Short
 * lists are then read whole, and the long ones share what is left. */
uint32_t sample_limit(const struct id_list *lists, uint32_t count, uint32_t budget);

/* Looks up the accounts' lists in a column, and starts fetching them. Each is a chain of cache
 * misses, and taking one link of all the chains at a time lets the misses overlap. */
void fetch_lists(const struct snapshot *snapshot, enum column_name column, const node_id *nodes,
                 uint32_t count, struct id_list *out);
