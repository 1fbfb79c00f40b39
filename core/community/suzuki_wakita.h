/* Suzuki and Wakita's bipartite modularity, in the form
 *
 *     1/2m Σ_k ( Σ_l e_kl² / d_k  -  d_k² / m )
 *
 * where a move changes the terms of two communities and of the mover's partners only. */
#pragma once

#include "core/community/blocks.h"

/* How a node's edges w_l line up with a community's. */
struct overlap {
    double plain;  /* Σ w_l e_kl */
    double scaled; /* Σ w_l e_kl / d_l */
};

/* What does not depend on where the visited node goes. */
struct leaving {
    struct overlap self; /* Of the node with itself. */
    double gain;         /* Of taking it out of its community. */
};

double suzuki_wakita_value(const struct blocks *blocks, const struct node_partition *partition);

/* Time O(the node's partners), as is the next. */
struct overlap suzuki_wakita_overlap(const struct blocks *blocks,
                                     const struct node_partition *partition,
                                     const struct visit *visit, uint32_t community);
struct leaving suzuki_wakita_leave(const struct blocks *blocks,
                                   const struct node_partition *partition,
                                   const struct visit *visit);

/* The gain of the whole move. It rises with the overlap. Time O(1). */
double suzuki_wakita_gain(const struct blocks *blocks, const struct node_partition *partition,
                          const struct visit *visit, const struct leaving *leaving, uint32_t to,
                          struct overlap overlap);
