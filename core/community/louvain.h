/* Newman's modularity at the network's resolution (Reichardt and Bornholdt 2006), as a criterion.
 */
#pragma once

#include "core/community/search.h"

/* What modularity gains when a lone node joins a community, times total_volume² / 2. */
static inline double modularity_pull(const struct community_network *network, int64_t link_weight,
                                     int64_t node_volume, int64_t community_volume) {
    return (double)link_weight * (double)network->total_volume -
           network->resolution * (double)node_volume * (double)community_volume;
}

/* The same for the visited node's own community, as it would be without the node. */
static inline double modularity_hold(const struct node_partition *partition,
                                     const struct visit *visit) {
    return modularity_pull(partition->network, counter_sum(visit->links, visit->from),
                           visit->volume, partition_volume(partition, visit->from) - visit->volume);
}

/* The modularity that a unit of pull is worth. */
static inline double modularity_unit(const struct community_network *network) {
    double total = (double)network->total_volume;
    return total > 0 ? 2 / (total * total) : 0;
}

/* 0 for a network without links. Time O(links). */
double modularity_of(const struct node_partition *partition, struct worker_pool *pool);

struct move modularity_best_move(const struct node_partition *partition, const struct visit *visit);

struct criterion louvain_criterion(struct worker_pool *pool);

/* search_run() with that criterion. */
enum status louvain_run(const struct search_params *search, const struct community_network *network,
                        uint32_t *labels, double *modularity, struct error *err);
