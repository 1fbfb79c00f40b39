/* Each community's interests, and the inertia between communities, kept up as nodes move. A move
 * costs time in proportion to the mover's topics, however many topics there are. Memory 18 bytes
 * for each entry of the level's interests. */
#pragma once

#include "core/community/criterion.h"
#include "core/community/interests.h"

/* One community's sum for one topic. A sum of 0 marks a free slot. */
struct __attribute__((packed, aligned(4))) holding {
    uint32_t community;
    double sum;
};

struct inertia {
    struct interests accounts;
    struct interests groups;
    const struct interests *nodes; /* Whichever of those two the level has. */
    /* A hash table for each topic. It never grows: no more communities than nodes can hold it. */
    struct holding *holdings;
    size_t *tables;           /* By topic, and one more: offsets into `holdings`. */
    struct cluster *clusters; /* By community. */
    double *dots;             /* By community: see inertia_multiply(). */
    uint32_t account_count;
    double centre;    /* The spread of all accounts as one community. */
    double per_total; /* 1/I, or 0 if no two profiles differ. */
    uint32_t count;   /* Of communities that have accounts. */
    double spread;    /* The sum of cluster_spread(). */
    struct scratch memory;
};

/* Free it even after a failure. `list_isolated` is as in interests_of_accounts(). */
enum status inertia_init(struct inertia *inertia, const struct snapshot *snapshot,
                         bool list_isolated, struct error *err);
void inertia_free(struct inertia *inertia);

/* Sums the communities of a partition of the follows, or of groups of them. */
enum status inertia_enter(struct inertia *inertia, const struct node_partition *partition,
                          const struct control *control, struct error *err);

/* Sets dots[c], for each of the communities, to the node's product with c's other members. `own` is
 * the node's community. The rest of `dots` is left meaningless. */
void inertia_multiply(struct inertia *inertia, uint32_t node, uint32_t own,
                      const uint32_t *communities, uint32_t count);

/* Adds a node to a community (sign 1), or takes it out (-1). */
void inertia_shift(struct inertia *inertia, uint32_t node, uint32_t community, int sign);

/* B/I, for a partition with that spread. 0 when I is. */
static inline double inertia_ratio(const struct inertia *inertia, double spread) {
    double ratio = (spread - inertia->centre) * inertia->per_total;
    return ratio < 0 ? 0 : MIN(ratio, 1);
}
