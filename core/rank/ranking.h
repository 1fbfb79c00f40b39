/* Accounts in the order of a scored reply, sorted once so that any page of them is quick to read.
 * A `struct shared` that never changes once sorted. */
#pragma once

#include "core/base/memory.h"
#include "core/base/shared.h"
#include "core/filter/filter.h"
#include "core/graph/top_list.h"

struct ranked {
    node_id node;
    uint32_t shared; /* Neighbours in common, in a ranking of similar accounts. */
    double score;
};

struct ranking {
    struct shared shared;
    bool converged; /* False if the iteration behind it was cut short. */
    uint32_t count;
    /* By node below `indexed_nodes`: its place in `items` plus 1, or 0. Only a ranking of many of
     * the accounts has this index, which keeps a rare filter from reading it all. */
    uint32_t *places;
    uint32_t indexed_nodes;
    struct ranked items[];
};

/* An empty ranking with room for `capacity` items. Append them, then sort. */
enum status ranking_create(uint32_t capacity, struct ranking **out, struct error *err);
void ranking_sort(struct ranking *ranking, const struct snapshot *snapshot);

/* Of the positive scores. Score i belongs to nodes[i], or to node i if `nodes` is NULL.
 * Fails if any score is not finite. */
enum status ranking_of_scores(const struct snapshot *snapshot, const double *scores,
                              const node_id *nodes, uint32_t count, struct ranking **out,
                              struct error *err);

size_t ranking_bytes(const struct ranking *ranking);

/* The `shared` of an item that ranking_top() gave. Time O(log count). */
uint32_t ranking_shared(const struct ranking *ranking, const struct snapshot *snapshot,
                        struct scored item);

/* Which of a ranking's accounts a list may show. */
struct ranking_view {
    const struct filter *filter;
    bool (*keep)(const struct snapshot *snapshot, node_id node, uint32_t argument); /* Optional. */
    uint32_t argument;
};

/* Fills an empty list with the best items after its cursor. */
void ranking_top(const struct ranking *ranking, struct ranking_view view, struct top_list *top);
