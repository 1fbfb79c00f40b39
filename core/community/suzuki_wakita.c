#include "core/community/suzuki_wakita.h"

/* One community's term, times 2m. */
static double term(const struct node_partition *partition, double squares, double degree) {
    if (degree == 0) return 0;
    return squares / degree - 2 * degree * degree / (double)partition->network->total_volume;
}

double suzuki_wakita_value(const struct blocks *blocks, const struct node_partition *partition) {
    const struct community_network *network = partition->network;
    double sum = 0;
    for (uint32_t k = 0; k < network->node_count; k++) {
        sum += term(partition, edge_product_value(blocks->rows[k].squares),
                    (double)partition_volume(partition, k));
    }
    return network->total_volume ? sum / (double)network->total_volume : 0;
}

struct overlap suzuki_wakita_overlap(const struct blocks *blocks,
                                     const struct node_partition *partition,
                                     const struct visit *visit, uint32_t community) {
    struct overlap overlap = {0};
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t partner = visit->links->touched[i];
        double both = (double)counter_sum(visit->links, partner) *
                      (double)blocks_get(blocks, community, partner);
        overlap.plain += both;
        overlap.scaled += both / (double)partition_volume(partition, partner);
    }
    return overlap;
}

/* The gain of adding the node to a community (sign 1), or of taking it out (-1). */
static double shift_gain(const struct blocks *blocks, const struct node_partition *partition,
                         const struct visit *visit, struct overlap self, uint32_t community,
                         double sign, struct overlap overlap) {
    double squares = edge_product_value(blocks->rows[community].squares);
    double degree = (double)partition_volume(partition, community);
    double own = term(partition, squares + 2 * sign * overlap.plain + self.plain,
                      degree + sign * (double)visit->volume) -
                 term(partition, squares, degree);
    return (own + 2 * sign * overlap.scaled + self.scaled) /
           (double)partition->network->total_volume;
}

struct leaving suzuki_wakita_leave(const struct blocks *blocks,
                                   const struct node_partition *partition,
                                   const struct visit *visit) {
    struct overlap self = {0};
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t partner = visit->links->touched[i];
        double edges = (double)counter_sum(visit->links, partner);
        self.plain += edges * edges;
        self.scaled += edges * edges / (double)partition_volume(partition, partner);
    }
    struct overlap home = visit->vacant == NO_ID
                              ? self
                              : suzuki_wakita_overlap(blocks, partition, visit, visit->from);
    return (struct leaving){self,
                            shift_gain(blocks, partition, visit, self, visit->from, -1, home)};
}

double suzuki_wakita_gain(const struct blocks *blocks, const struct node_partition *partition,
                          const struct visit *visit, const struct leaving *leaving, uint32_t to,
                          struct overlap overlap) {
    return leaving->gain + shift_gain(blocks, partition, visit, leaving->self, to, 1, overlap);
}
