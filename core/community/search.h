/* Move and aggregate (Blondel et al. 2008), for any criterion. A round moves the nodes, joins them
 * into groups, and moves those, until nothing is left to join. The result depends on the input, the
 * order of its nodes and the seed, but not on the number of threads.
 *
 * Time O(links) a round in practice. Memory O(nodes), and 4 bytes for each word of `room`. */
#pragma once

#include "core/community/criterion.h"

/* Narrows a search whose start was good before a small change. */
struct search_focus {
    const bool *nodes; /* By node: moves start from these, and spread to their neighbours. */
    /* The chance that a community is refined, which lets it split or hand over a group. The others
     * are aggregated whole, so the levels above the first are small. */
    double refined_share;
};

struct search_params {
    struct worker_pool *pool;
    uint64_t seed;
    unsigned max_rounds; /* At least 1. */
    double least_gain;   /* A round that adds less than this share of the value is the last. */
    bool hasty;          /* So is one whose upper levels add less than a tenth of that. */
    /* The most words of rows stored at once. A level with more is read through from the base each
     * time. */
    uint64_t room;
    const struct search_focus *focus; /* NULL to search everywhere. */
    /* Optional. Replaced by the result's last level, which has a node for each label, or by {0} if
     * that takes more than two words for each node of the network. */
    struct community_network *last_level;
};

/* 7 bytes for each link of a large network, or 24 for each node of a sparse one. */
uint64_t search_room(const struct community_network *network);

/* Improves `labels` in rounds, until one adds little, and gives the criterion's value. They must be
 * below the node count, and end up compact. */
enum status search_run(const struct search_params *params, const struct community_network *network,
                       const struct criterion *criterion, uint32_t *labels, double *value,
                       struct error *err);

/* The criterion's value for these labels. */
enum status search_measure(const struct community_network *network,
                           const struct criterion *criterion, uint32_t *labels, double *value,
                           struct error *err);
