#include "core/community/louvain.h"

#include <float.h>

struct louvain {
    struct worker_pool *pool;
    const struct node_partition *partition;
};

double modularity_of(const struct node_partition *partition, struct worker_pool *pool) {
    const struct community_network *network = partition->network;
    double total = (double)network->total_volume;
    if (total == 0) return 0;
    double squares = 0;
    for (uint32_t label = 0; label < network->node_count; label++) {
        double volume = (double)partition_volume(partition, label);
        squares += volume * volume;
    }
    double inside = total - (double)network_cut(network, partition->labels, pool);
    return inside / total - network->resolution * squares / (total * total);
}

struct move modularity_best_move(const struct node_partition *partition,
                                 const struct visit *visit) {
    const struct community_network *network = partition->network;
    const struct counter *links = visit->links;
    double hold = modularity_hold(partition, visit);
    /* The two best of the other choices. An empty community has no pull. */
    uint32_t best = visit->vacant;
    double best_pull = 0;
    double next_pull = 0;
    for (uint32_t i = 0; i < links->count; i++) {
        uint32_t label = links->touched[i];
        int64_t weight = counter_sum(links, label) * (label != visit->from);
        double pull =
            modularity_pull(network, weight, visit->volume, partition_volume(partition, label));
        double lesser = MIN(pull, best_pull);
        next_pull = MAX(lesser, next_pull);
        best = pull > best_pull ? label : best;
        best_pull = MAX(pull, best_pull);
    }
    /* Rounding must not turn a tie into a gain, or tied moves could loop. */
    double total = (double)network->total_volume;
    double largest_term = MAX(network->resolution, 1) * (double)visit->volume * total;
    if (best_pull - hold <= 8 * DBL_EPSILON * largest_term) {
        return (struct move){.to = visit->from, .lead = (float)((hold - best_pull) / total)};
    }
    return (struct move){.to = best,
                         .lead = (float)((best_pull - MAX(hold, next_pull)) / total),
                         .gain = (best_pull - hold) * modularity_unit(network)};
}

static enum status enter(void *state, const struct node_partition *partition, struct error *err) {
    (void)err;
    ((struct louvain *)state)->partition = partition;
    return STATUS_OK;
}

static struct move choose(void *state, const struct visit *visit) {
    return modularity_best_move(((const struct louvain *)state)->partition, visit);
}

static double value(void *state) {
    const struct louvain *louvain = state;
    return modularity_of(louvain->partition, louvain->pool);
}

struct criterion louvain_criterion(struct worker_pool *pool) {
    struct louvain *louvain = mem_zeroed(1, sizeof *louvain);
    louvain->pool = pool;
    return (struct criterion){.state = louvain,
                              .connected = true,
                              .refined_levels = UINT32_MAX,
                              .concurrent = true,
                              .enter = enter,
                              .choose = choose,
                              .value = value,
                              .destroy = free};
}

enum status louvain_run(const struct search_params *search, const struct community_network *network,
                        uint32_t *labels, double *modularity, struct error *err) {
    struct criterion criterion = louvain_criterion(search->pool);
    enum status st = search_run(search, network, &criterion, labels, modularity, err);
    criterion.destroy(criterion.state);
    return st;
}
