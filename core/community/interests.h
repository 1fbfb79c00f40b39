/* The interests of a network's nodes: for each, the sum of its accounts' unit topic vectors. A
 * topic that only one node has adds to no product of two vectors, so it is left out of the list and
 * counts only in the norm. With free-form hashtags, that is most topics. Memory 12 bytes an entry.
 */
#pragma once

#include "core/community/network.h"

/* Some accounts, taken together. */
struct cluster {
    uint32_t size;    /* Active accounts. */
    uint32_t posters; /* Those that have topics, which is also Σ‖x‖². */
    double norm;      /* ‖Σx‖² */
};

static inline double cluster_spread(struct cluster cluster) {
    return cluster.size ? cluster.norm / cluster.size : 0;
}

/* The cluster with `part` added (sign 1) or taken out (-1). `dot` is the product of `part` with the
 * rest of the cluster. */
static inline struct cluster cluster_with(struct cluster cluster, struct cluster part, int sign,
                                          double dot) {
    cluster.size += (uint32_t)sign * part.size;
    cluster.posters += (uint32_t)sign * part.posters;
    cluster.norm = cluster.posters ? cluster.norm + sign * (2 * dot + part.norm) : 0;
    return cluster;
}

/* Start from {0}, and free even after a failure. */
struct interests {
    struct cluster *clusters; /* By node. */
    size_t *starts;           /* By node, and one more: offsets into the next two. */
    topic_id *topics;
    double *values;
    uint32_t *holders; /* By topic: how many nodes list it. */
    uint32_t node_count;
    uint32_t topic_count;
    struct scratch memory;
};

/* One node for each node id, and in `all` their sum. Values are multiples of 2^-28, or of more past
 * 2^25 accounts. So their sums are exact, and a topic whose last account leaves a community is left
 * at exactly 0.
 *
 * An account without follows never meets another, so its topics are listed only on request. */
enum status interests_of_accounts(const struct snapshot *snapshot, bool list_isolated,
                                  struct interests *out, struct cluster *all, struct error *err);

/* One node for each group of accounts. Time O(entries of the accounts). */
enum status interests_of_groups(const struct interests *accounts, const uint32_t *group_of,
                                uint32_t group_count, struct interests *out, struct error *err);

void interests_free(struct interests *interests);
