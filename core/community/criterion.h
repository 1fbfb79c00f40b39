/* What a search maximises. The search owns the partition and the order of visits; a criterion says
 * where a visited node should go, and keeps whatever makes that quick to tell. */
#pragma once

#include "core/community/network.h"

/* The communities of one level's nodes. Labels are below the network's node_count. */
struct node_partition {
    const struct community_network *network;
    uint32_t *labels;
    struct sum_array volumes; /* By label. */
    uint32_t *sizes;          /* By label, in nodes of this level. */
};

static inline int64_t partition_volume(const struct node_partition *partition, uint32_t label) {
    return sum_at(partition->volumes, label);
}

struct visit {
    int64_t volume;
    uint32_t node;
    uint32_t from;
    uint32_t vacant;             /* An empty community; NO_ID when the node is alone already. */
    const struct counter *links; /* The node's link weight to each community. */
};

/* To stay is a move to `from`, with no gain. */
struct move {
    uint32_t to;
    /* Optional: the link weight by which `to` is ahead of any other choice. The node is not visited
     * again until its neighbours' moves may have used that up. */
    float lead;
    double gain;
};

/* A gain in floating point that is below this share of the value may be a tie, rounded. */
#define CRITERION_TIE 1e-12

struct criterion {
    void *state;
    bool connected; /* Communities must end up connected. */
    /* If so: at this many levels, from the first, they are refined before they are aggregated. */
    uint32_t refined_levels;
    /* choose() only reads, so several threads may call it at once. */
    bool concurrent;
    /* Starts on a partition, which lasts until the next call. */
    enum status (*enter)(void *state, const struct node_partition *partition, struct error *err);
    struct move (*choose)(void *state, const struct visit *visit);
    /* Optional. Follows the choose() that proposed the move, before the partition changes. */
    enum status (*apply)(void *state, const struct visit *visit, uint32_t to, struct error *err);
    double (*value)(void *state);
    void (*destroy)(void *state);
};
