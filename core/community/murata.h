/* Murata's bipartite modularity, which judges each community by its strongest partner alone.
 *
 * Equally strong partners are told apart by degree, so any move could change the choice of any
 * community that touches either end of it. To stay local, a community that the mover has no edge to
 * keeps its partner until the next murata_enter(). The value held is then exact when there are no
 * ties, and otherwise a lower bound that every move raises. Start from {0}. */
#pragma once

#include "core/community/blocks.h"

struct murata {
    const struct blocks *blocks;
    const struct node_partition *partition;
    struct block *chosen;            /* By community: its partner, or no edges. */
    struct sum_array chooser_volume; /* By community: the total degree of those that chose it. */
    struct scratch memory;
};

/* `blocks` must have entered the partition. */
enum status murata_enter(struct murata *murata, const struct blocks *blocks,
                         const struct node_partition *partition, struct error *err);
void murata_free(struct murata *murata);

double murata_value(const struct murata *murata);

/* Both take time O(the node's partners). Apply before the blocks and the partition change. */
double murata_gain(struct murata *murata, const struct visit *visit, uint32_t to);
void murata_apply(struct murata *murata, const struct visit *visit, uint32_t to);
