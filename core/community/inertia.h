/* Each community's interests: the sum of its accounts' unit topic vectors. The vectors are sparse,
 * so a move costs time in proportion to the mover's topics, however many topics there are. Memory
 * O(distinct pairs of community and topic). */
#pragma once

#include "core/base/tally.h"
#include "core/community/criterion.h"
#include "core/community/pair_map.h"

/* Some accounts, taken together. */
struct cluster {
    uint32_t size;  /* Active accounts. */
    double norm;    /* ‖Σx‖² */
    double squares; /* Σ‖x‖², which is the number of accounts that have topics. */
};

struct inertia {
    const struct snapshot *snapshot;
    struct tally *vector; /* By topic: the sum over the accounts in hand. */
    struct cluster hand;
    struct pair_map sums;     /* By community and topic. */
    struct cluster *clusters; /* By community. */
    struct cluster all;
    uint32_t count; /* Of communities that have accounts. */
    double spread;  /* The sum of cluster_spread(). */
    struct scratch memory;
};

static inline double cluster_spread(struct cluster cluster) {
    return cluster.size ? cluster.norm / cluster.size : 0;
}

/* The cluster with `part` added (sign 1) or taken out (-1). `dot` is the product of their sums. */
static inline struct cluster cluster_with(struct cluster cluster, struct cluster part, int sign,
                                          double dot) {
    cluster.size = sign > 0 ? cluster.size + part.size : cluster.size - part.size;
    cluster.squares += sign * part.squares;
    cluster.norm = cluster.squares > 0 ? cluster.norm + 2 * sign * dot + part.norm : 0;
    return cluster;
}

/* Free it even after a failure. */
enum status inertia_init(struct inertia *inertia, const struct snapshot *snapshot,
                         struct error *err);
void inertia_free(struct inertia *inertia);

/* Sums the communities of a partition of the follows. */
enum status inertia_enter(struct inertia *inertia, const struct partition *partition,
                          const struct control *control, struct error *err);

/* Replaces what is in hand by these accounts. */
void inertia_take(struct inertia *inertia, struct id_span accounts);

/* The product of the sum in hand and a community's. */
double inertia_dot(const struct inertia *inertia, uint32_t community);

/* Adds the accounts in hand to a community (sign 1), or takes them out of it (-1). */
enum status inertia_shift(struct inertia *inertia, uint32_t community, int sign, struct error *err);

/* Whether profiles differ at all. If not, the total inertia I is 0. */
bool inertia_varies(const struct inertia *inertia);

/* B/I, for a partition with that spread. 0 when I is. */
double inertia_ratio(const struct inertia *inertia, double spread);
