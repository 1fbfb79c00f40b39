#include "core/community/totem.h"

#include <math.h>

#include "core/community/f_test.h"
#include "core/community/louvain.h"
#include "core/community/separation.h"

/* A B/I closer than this to 0 or 1 is that, but for rounding. */
#define RATIO_NOISE 1e-7

struct totem {
    enum totem_criterion kind;
    struct crew *crew;
    const struct partition *partition;
    double modularity;
    struct inertia inertia;
    bool separating; /* A pairwise index guides this level. */
    struct separation separation;
    struct transfer transfer;
};

/* The partition with the visited node taken out. */
struct departure {
    const struct visit *visit;
    int64_t hold;
    double spread;
    uint32_t count;
};

static bool is_pairwise(enum totem_criterion kind) {
    return kind == TOTEM_DUNN || kind == TOTEM_DAVIES_BOULDIN;
}

/* What multiplies modularity, for a partition with that spread; 0 where it is undefined. */
static double factor(const struct totem *totem, double spread, uint32_t count) {
    double ratio = inertia_ratio(&totem->inertia, spread);
    double accounts = totem->inertia.all.size;
    if (ratio < RATIO_NOISE || is_pairwise(totem->kind)) return 0;
    if (totem->kind == TOTEM_CG1) return ratio;
    if (totem->kind == TOTEM_CG2) return ratio / count;
    if (count < 2 || count >= accounts || ratio > 1 - RATIO_NOISE) return 0;
    if (totem->kind == TOTEM_F_TEST) return f_test_surprise(ratio, count, accounts);
    return ratio / (count - 1) / ((1 - ratio) / (accounts - count));
}

/* Positive only when the product, and not modularity alone, is the criterion. */
static double product(const struct totem *totem) {
    if (totem->modularity <= 0) return 0;
    if (totem->separating) return totem->modularity * separation_value(&totem->separation, NULL);
    return totem->modularity * factor(totem, totem->inertia.spread, totem->inertia.count);
}

static double modularity_after(const struct totem *totem, const struct visit *visit, int64_t hold,
                               uint32_t to) {
    const struct network *network = totem->partition->network;
    int64_t pull = modularity_pull(network, visit->links->sums[to], visit->volume,
                                   totem->partition->volumes[to]);
    return totem->modularity + (double)(pull - hold) * modularity_unit(network);
}

static void take_node(struct totem *totem, const struct visit *visit) {
    inertia_take(&totem->inertia, network_members(totem->partition->network, &visit->node));
}

static struct departure depart(const struct totem *totem, const struct visit *visit) {
    const struct inertia *inertia = &totem->inertia;
    struct cluster before = inertia->clusters[visit->from];
    double dot = visit->vacant == NO_ID ? before.norm : inertia_dot(inertia, visit->from);
    struct cluster after = cluster_with(before, inertia->hand, -1, dot);
    return (struct departure){.visit = visit,
                              .hold = modularity_hold(totem->partition, visit),
                              .spread =
                                  inertia->spread - cluster_spread(before) + cluster_spread(after),
                              .count = inertia->count - (after.size == 0)};
}

static double factor_after(const struct totem *totem, const struct departure *departure,
                           uint32_t to, double dot) {
    struct cluster before = totem->inertia.clusters[to];
    struct cluster after = cluster_with(before, totem->inertia.hand, 1, dot);
    return factor(totem, departure->spread - cluster_spread(before) + cluster_spread(after),
                  departure->count + (before.size == 0));
}

/* The product after the move, or 0 if it cannot beat `best`. Factors rise with the dot product, so
 * its Cauchy-Schwarz bound rules out many communities without a look at their topics. */
static double product_after(const struct totem *totem, const struct departure *departure,
                            uint32_t to, double best) {
    const struct inertia *inertia = &totem->inertia;
    double modularity = modularity_after(totem, departure->visit, departure->hold, to);
    double most = sqrt(inertia->hand.norm * inertia->clusters[to].norm);
    double ceiling = factor_after(totem, departure, to, most);
    if (most == 0) return modularity * ceiling;
    if (ceiling > 0 && modularity * ceiling <= best) return 0;
    return modularity * factor_after(totem, departure, to, inertia_dot(inertia, to));
}

static struct move choose_by_inertia(struct totem *totem, const struct visit *visit, double now) {
    const struct counter *links = visit->links;
    struct departure departure = depart(totem, visit);
    struct move move = {visit->from, 0};
    double best = now * (1 + CRITERION_TIE);
    for (uint32_t i = 0; i <= links->count; i++) {
        uint32_t to = i < links->count ? links->touched[i] : visit->vacant;
        if (to == visit->from || to == NO_ID) continue;
        double reached = product_after(totem, &departure, to, best);
        if (reached <= best) continue;
        best = reached;
        move = (struct move){to, reached - now};
    }
    return move;
}

/* Only covered communities trade nodes, so that the index keeps its meaning through the level. */
static struct move choose_by_separation(struct totem *totem, const struct visit *visit,
                                        double now) {
    const struct separation *separation = &totem->separation;
    struct transfer *transfer = &totem->transfer;
    struct move move = {visit->from, 0};
    transfer->part = totem->inertia.hand;
    transfer->from = separation_place(separation, visit->from);
    if (transfer->from == NO_ID) return move;
    for (uint32_t k = 0; k < separation->count; k++) {
        transfer->dots[k] = inertia_dot(&totem->inertia, separation->labels[k]);
    }
    int64_t hold = modularity_hold(totem->partition, visit);
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t to = visit->links->touched[i];
        transfer->to = separation_place(separation, to);
        if (to == visit->from || transfer->to == NO_ID) continue;
        double gain =
            modularity_after(totem, visit, hold, to) * separation_value(separation, transfer) - now;
        if (gain > MAX(move.gain, now * CRITERION_TIE)) move = (struct move){to, gain};
    }
    return move;
}

static struct move choose(void *state, const struct visit *visit) {
    struct totem *totem = state;
    const struct counter *links = visit->links;
    bool enclosed = links->count == 1 && links->touched[0] == visit->from;
    if (totem->separating && enclosed) return (struct move){visit->from, 0};
    take_node(totem, visit);
    double now = product(totem);
    if (now <= 0) return modularity_best_move(totem->partition, visit);
    return totem->separating ? choose_by_separation(totem, visit, now)
                             : choose_by_inertia(totem, visit, now);
}

static enum status apply(void *state, const struct visit *visit, uint32_t to, struct error *err) {
    struct totem *totem = state;
    int64_t hold = modularity_hold(totem->partition, visit);
    totem->modularity = modularity_after(totem, visit, hold, to);
    if (totem->separating) {
        totem->transfer.to = separation_place(&totem->separation, to);
        separation_apply(&totem->separation, &totem->transfer);
    }
    TRY(inertia_shift(&totem->inertia, visit->from, -1, err));
    return inertia_shift(&totem->inertia, to, 1, err);
}

static enum status enter(void *state, const struct partition *partition, struct error *err) {
    struct totem *totem = state;
    totem->partition = partition;
    totem->modularity = modularity_of(partition, totem->crew);
    totem->separating = false;
    TRY(inertia_enter(&totem->inertia, partition, &totem->crew->control, err));
    if (!is_pairwise(totem->kind) || totem->modularity <= 0) return STATUS_OK;
    TRY(separation_enter(&totem->separation, totem->kind, &totem->inertia, partition, err));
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
    free(totem);
}

enum status totem_criterion(const struct snapshot *snapshot, enum totem_criterion kind,
                            struct crew *crew, struct criterion *out, struct error *err) {
    struct totem *totem = mem_zeroed(1, sizeof *totem);
    totem->kind = kind;
    totem->crew = crew;
    enum status st = inertia_init(&totem->inertia, snapshot, err);
    if (st != STATUS_OK) {
        destroy(totem);
        return st;
    }
    *out = (struct criterion){.state = totem,
                              .connected = true,
                              .enter = enter,
                              .choose = choose,
                              .apply = apply,
                              .value = value,
                              .destroy = destroy};
    return STATUS_OK;
}

enum status totem_run(const struct search *search, const struct network *follows,
                      const struct snapshot *snapshot, enum totem_criterion kind, uint32_t *labels,
                      double *reached, struct error *err) {
    struct criterion criterion;
    TRY(totem_criterion(snapshot, kind, search->crew, &criterion, err));
    bool varies = inertia_varies(&((struct totem *)criterion.state)->inertia);
    enum status st = STATUS_OK;
    /* The pairwise indices cover few communities, so modularity forms them first. */
    if (!varies || is_pairwise(kind)) st = louvain_run(search, follows, labels, reached, err);
    if (st == STATUS_OK && varies) {
        st = search_run(search, follows, &criterion, labels, reached, err);
    }
    destroy(criterion.state);
    return st;
}

enum status totem_measure(const struct network *follows, const struct snapshot *snapshot,
                          struct crew *crew, uint32_t *labels, struct totem_quality *out,
                          struct error *err) {
    struct criterion criterion;
    TRY(totem_criterion(snapshot, TOTEM_CG1, crew, &criterion, err));
    const struct totem *totem = criterion.state;
    double unused = 0;
    enum status st = search_measure(follows, &criterion, labels, &unused, err);
    if (st == STATUS_OK) {
        out->modularity = totem->modularity;
        out->inertia = inertia_ratio(&totem->inertia, totem->inertia.spread);
        out->cg1 = out->modularity * out->inertia;
        out->cg2 = out->cg1 / MAX(totem->inertia.count, 1);
    }
    destroy(criterion.state);
    return st;
}
