#include "core/community/totem.h"

#include <math.h>

#include "core/community/louvain.h"
#include "core/community/separation.h"

/* A B/I closer than this to 0 or 1 is that, but for rounding. */
#define RATIO_NOISE 1e-7

/* Refinement is by modularity, which in the large communities of some criteria joins only a few
 * groups a level, while every level costs a pass over the profiles. */
enum { REFINED_LEVELS = 2 };

struct totem {
    enum totem_criterion kind;
    struct worker_pool *pool;
    const struct node_partition *partition;
    double modularity;
    struct inertia inertia;
    bool separating; /* A pairwise index guides this level. */
    struct separation separation;
    struct node_transfer transfer;
    uint32_t *candidates; /* Room for every community. */
    struct scratch memory;
};

static bool is_pairwise(enum totem_criterion kind) {
    return kind == TOTEM_DUNN || kind == TOTEM_DAVIES_BOULDIN;
}

/* What multiplies modularity, for a partition with that spread; 0 where it is undefined. */
static double factor(const struct totem *totem, double spread, uint32_t count) {
    double ratio = inertia_ratio(&totem->inertia, spread);
    double accounts = totem->inertia.account_count;
    if (ratio < RATIO_NOISE || is_pairwise(totem->kind)) return 0;
    if (totem->kind == TOTEM_CG1) return ratio;
    if (totem->kind == TOTEM_CG2) return ratio / count;
    if (count < 2 || count >= accounts || ratio > 1 - RATIO_NOISE) return 0;
    if (totem->kind == TOTEM_F_TEST) return f_test_neg_log_p(ratio, count, accounts);
    return ratio / (count - 1) / ((1 - ratio) / (accounts - count));
}

/* Positive only when the product, and not modularity alone, is the criterion. */
static double product(const struct totem *totem) {
    if (totem->modularity <= 0) return 0;
    if (totem->separating) return totem->modularity * separation_value(&totem->separation, NULL);
    return totem->modularity * factor(totem, totem->inertia.spread, totem->inertia.count);
}

static double modularity_after(const struct totem *totem, const struct visit *visit, double hold,
                               uint32_t to) {
    const struct community_network *network = totem->partition->network;
    double pull = modularity_pull(network, counter_sum(visit->links, to), visit->volume,
                                  partition_volume(totem->partition, to));
    return totem->modularity + (pull - hold) * modularity_unit(network);
}

/* The factor once the node has left its community and joined `to`, given its dot products. */
static double factor_after(const struct totem *totem, const struct visit *visit, uint32_t to) {
    const struct inertia *inertia = &totem->inertia;
    struct cluster part = inertia->nodes->clusters[visit->node];
    struct cluster source = inertia->clusters[visit->from];
    struct cluster target = inertia->clusters[to];
    double spread = inertia->spread - cluster_spread(source) - cluster_spread(target) +
                    cluster_spread(cluster_with(source, part, -1, inertia->dots[visit->from])) +
                    cluster_spread(cluster_with(target, part, 1, inertia->dots[to]));
    return factor(totem, spread, inertia->count - (source.size == part.size) + (target.size == 0));
}

/* No less than the factor after any move to a community that exists, or to a `new_one`; 0 if there
 * is no such bound. Factors rise with the spread, which is highest when the node shares no topic
 * with those it leaves, and loses nothing by joining the others. */
static double factor_ceiling(const struct totem *totem, const struct visit *visit, bool new_one) {
    const struct inertia *inertia = &totem->inertia;
    struct cluster part = inertia->nodes->clusters[visit->node];
    struct cluster source = inertia->clusters[visit->from];
    double spread = inertia->spread - cluster_spread(source) + cluster_spread(part) +
                    cluster_spread(cluster_with(source, part, -1, 0));
    return factor(totem, spread, inertia->count - (source.size == part.size) + new_one);
}

/* Lists the communities that the ceiling does not rule out, and returns how many. */
static uint32_t list_candidates(struct totem *totem, const struct visit *visit, double hold,
                                double now) {
    double ceiling = factor_ceiling(totem, visit, false);
    uint32_t count = 0;
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t to = visit->links->touched[i];
        if (to == visit->from) continue;
        totem->candidates[count] = to;
        count += ceiling == 0 || modularity_after(totem, visit, hold, to) * ceiling > now;
    }
    if (visit->vacant == NO_ID) return count;
    ceiling = factor_ceiling(totem, visit, true);
    totem->candidates[count] = visit->vacant;
    return count +
           (ceiling == 0 || modularity_after(totem, visit, hold, visit->vacant) * ceiling > now);
}

static struct move choose_by_inertia(struct totem *totem, const struct visit *visit, double now) {
    double hold = modularity_hold(totem->partition, visit);
    uint32_t count = list_candidates(totem, visit, hold, now);
    if (count == 0) return (struct move){.to = visit->from};
    totem->candidates[count] = visit->from;
    inertia_multiply(&totem->inertia, visit->node, visit->from, totem->candidates, count + 1);
    struct move move = {.to = visit->from};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t to = totem->candidates[i];
        double gain =
            modularity_after(totem, visit, hold, to) * factor_after(totem, visit, to) - now;
        if (gain > MAX(move.gain, now * CRITERION_TIE))
            move = (struct move){.to = to, .gain = gain};
    }
    return move;
}

/* Only covered communities trade nodes, so that the index keeps its meaning through the level. */
static struct move choose_by_separation(struct totem *totem, const struct visit *visit,
                                        double now) {
    const struct separation *separation = &totem->separation;
    struct node_transfer *transfer = &totem->transfer;
    struct move move = {.to = visit->from};
    transfer->part = totem->inertia.nodes->clusters[visit->node];
    transfer->from = separation_place(separation, visit->from);
    if (transfer->from == NO_ID) return move;
    inertia_multiply(&totem->inertia, visit->node, visit->from, separation->labels,
                     separation->count);
    for (uint32_t k = 0; k < separation->count; k++) {
        transfer->dots[k] = totem->inertia.dots[separation->labels[k]];
    }
    double hold = modularity_hold(totem->partition, visit);
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t to = visit->links->touched[i];
        transfer->to = separation_place(separation, to);
        if (to == visit->from || transfer->to == NO_ID) continue;
        double gain =
            modularity_after(totem, visit, hold, to) * separation_value(separation, transfer) - now;
        if (gain > MAX(move.gain, now * CRITERION_TIE))
            move = (struct move){.to = to, .gain = gain};
    }
    return move;
}

static struct move choose(void *state, const struct visit *visit) {
    struct totem *totem = state;
    const struct counter *links = visit->links;
    bool enclosed = links->count == 1 && links->touched[0] == visit->from;
    if (totem->separating && enclosed) return (struct move){.to = visit->from};
    double now = product(totem);
    if (now <= 0) return modularity_best_move(totem->partition, visit);
    return totem->separating ? choose_by_separation(totem, visit, now)
                             : choose_by_inertia(totem, visit, now);
}

static enum status apply(void *state, const struct visit *visit, uint32_t to, struct error *err) {
    (void)err;
    struct totem *totem = state;
    double hold = modularity_hold(totem->partition, visit);
    totem->modularity = modularity_after(totem, visit, hold, to);
    if (totem->separating) {
        totem->transfer.to = separation_place(&totem->separation, to);
        separation_apply(&totem->separation, &totem->transfer);
    }
    inertia_shift(&totem->inertia, visit->node, visit->from, -1);
    inertia_shift(&totem->inertia, visit->node, to, 1);
    return STATUS_OK;
}

static enum status enter(void *state, const struct node_partition *partition, struct error *err) {
    struct totem *totem = state;
    totem->partition = partition;
    totem->modularity = modularity_of(partition, totem->pool);
    totem->separating = false;
    TRY(inertia_enter(&totem->inertia, partition, &totem->pool->control, err));
    if (!is_pairwise(totem->kind) || totem->modularity <= 0) return STATUS_OK;
    TRY(separation_enter(&totem->separation, totem->kind, &totem->inertia, err));
    totem->separating = separation_value(&totem->separation, NULL) > 0;
    return STATUS_OK;
}

static double value(void *state) {
    const struct totem *totem = state;
    double both = product(totem);
    return both > 0 ? both : totem->modularity;
}

static void destroy(void *state) {
    struct totem *totem = state;
    inertia_free(&totem->inertia);
    scratch_release(&totem->memory);
    free(totem);
}

enum status totem_criterion(const struct snapshot *snapshot, enum totem_criterion kind,
                            struct worker_pool *pool, struct criterion *out, struct error *err) {
    struct totem *totem = mem_zeroed(1, sizeof *totem);
    totem->kind = kind;
    totem->pool = pool;
    totem->candidates = SCRATCH_NEW(&totem->memory, uint32_t, (size_t)snapshot->node_count + 1);
    enum status st = scratch_status(&totem->memory, err);
    if (st == STATUS_OK) st = inertia_init(&totem->inertia, snapshot, is_pairwise(kind), err);
    if (st != STATUS_OK) {
        destroy(totem);
        return st;
    }
    *out = (struct criterion){.state = totem,
                              .connected = true,
                              .refined_levels = REFINED_LEVELS,
                              .enter = enter,
                              .choose = choose,
                              .apply = apply,
                              .value = value,
                              .destroy = destroy};
    return STATUS_OK;
}

enum status totem_run(const struct search_params *search, const struct community_network *follows,
                      const struct criterion *criterion, uint32_t *labels, double *reached,
                      struct error *err) {
    const struct totem *totem = criterion->state;
    bool varies = totem->inertia.per_total > 0;
    /* The pairwise indices cover few communities, so modularity forms them first. */
    if (!varies || is_pairwise(totem->kind))
        TRY(louvain_run(search, follows, labels, reached, err));
    return varies ? search_run(search, follows, criterion, labels, reached, err) : STATUS_OK;
}

enum status totem_measure(const struct community_network *follows,
                          const struct criterion *criterion, uint32_t *labels,
                          struct totem_quality *out, struct error *err) {
    const struct totem *totem = criterion->state;
    TRY(search_measure(follows, criterion, labels, &(double){0}, err));
    out->modularity = totem->modularity;
    out->inertia = inertia_ratio(&totem->inertia, totem->inertia.spread);
    out->cg1 = out->modularity * out->inertia;
    out->cg2 = out->cg1 / MAX(totem->inertia.count, 1);
    return STATUS_OK;
}
