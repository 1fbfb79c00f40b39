#include "core/community/search.h"

#include <math.h>

#include "core/community/moves.h"
#include "core/community/refine.h"

enum { MIN_ROOM = 4 << 20 };

/* One round, on its way up the levels. */
struct climb {
    const struct search_params *search;
    const struct criterion *criterion;
    const struct community_network *network; /* The base, then `level`. */
    struct community_network level;
    uint32_t *labels; /* By node of `network`. */
    uint32_t *groups; /* The same nodes' places in the next level. */
    uint32_t label_count;
    uint32_t group_count;
    uint32_t height; /* 0 at the base. */
    double gain;     /* Of the round's moves so far. */
    struct rng rng;
};

uint64_t search_room(const struct community_network *network) {
    return MAX((uint64_t)network->total_volume * 3 / 5, MIN_ROOM);
}

static enum status move_nodes(struct climb *climb, struct error *err) {
    const struct criterion *criterion = climb->criterion;
    uint32_t node_count = climb->network->node_count;
    struct scratch memory = {0};
    struct partition partition;
    enum status st = partition_init(&partition, climb->network, climb->labels, &memory, err);
    if (st == STATUS_OK) st = criterion->enter(criterion->state, &partition, err);
    if (st == STATUS_OK) {
        st = moves_run(&partition, criterion, climb->search->pool, &climb->rng, &climb->gain, err);
    }
    scratch_release(&memory);
    TRY(st);
    return labels_compact(climb->labels, node_count, node_count, &climb->label_count, err);
}

/* Groups are always connected, and a round ends only when each community is one group. So when the
 * refinement joins nothing, communities are replaced by their connected pieces. */
static enum status form_connected_groups(struct climb *climb, struct error *err) {
    const struct community_network *network = climb->network;
    struct worker_pool *pool = climb->search->pool;
    uint32_t count = network->node_count;
    if (climb->height < climb->criterion->refined_levels) {
        TRY(refine_by_modularity(network, climb->labels, climb->label_count, pool,
                                 rng_next(&climb->rng), climb->groups, err));
        TRY(labels_compact(climb->groups, count, count, &climb->group_count, err));
        if (climb->group_count < count) return STATUS_OK;
    }
    refine_into_pieces(network, climb->labels, pool, climb->groups);
    TRY(labels_compact(climb->groups, count, count, &climb->group_count, err));
    memcpy(climb->labels, climb->groups, count * sizeof *climb->labels);
    return control_status(&pool->control, err);
}

static enum status form_groups(struct climb *climb, struct error *err) {
    uint32_t count = climb->network->node_count;
    if (climb->criterion->connected && climb->label_count < count) {
        return form_connected_groups(climb, err);
    }
    memcpy(climb->groups, climb->labels, count * sizeof *climb->groups);
    climb->group_count = climb->label_count;
    return STATUS_OK;
}

static enum status step_up(struct climb *climb, struct error *err) {
    const struct search_params *search = climb->search;
    /* Groups are numbered by first appearance, so this overwrites only labels already read. */
    for (uint32_t node = 0; node < climb->network->node_count; node++) {
        climb->labels[climb->groups[node]] = climb->labels[node];
    }
    struct community_network next = {0};
    enum status st =
        network_aggregate(climb->network, climb->groups, climb->group_count, search->pool,
                          search->room - climb->level.stored_links, &next, err);
    network_free(&climb->level);
    climb->level = next;
    climb->network = &climb->level;
    return st;
}

static enum status climb_levels(struct climb *climb, struct error *err) {
    for (climb->height = 0;; climb->height++) {
        TRY(move_nodes(climb, err));
        TRY(form_groups(climb, err));
        if (climb->group_count == climb->network->node_count) return STATUS_OK;
        TRY(step_up(climb, err));
    }
}

/* Keeps the round's result only if it beats `*value`. */
static enum status run_round(struct climb *climb, const struct community_network *base,
                             uint32_t *labels, double *value, struct error *err) {
    climb->network = base;
    climb->gain = 0;
    memcpy(climb->labels, labels, base->node_count * sizeof *labels);
    double reached = 0;
    enum status st = climb_levels(climb, err);
    if (st == STATUS_OK) {
        st = search_measure(climb->network, climb->criterion, climb->labels, &reached, err);
    }
    if (st == STATUS_OK) st = control_status(&climb->search->pool->control, err);
    if (st == STATUS_OK && reached > *value) {
        *value = reached;
        for (uint32_t node = 0; node < base->node_count; node++) {
            labels[node] = climb->labels[climb->level.base ? climb->level.of_base[node] : node];
        }
    }
    network_free(&climb->level);
    return st;
}

enum status search_run(const struct search_params *search, const struct community_network *network,
                       const struct criterion *criterion, uint32_t *labels, double *value,
                       struct error *err) {
    struct scratch memory = {0};
    struct climb climb = {.search = search, .criterion = criterion, .rng = {search->seed}};
    climb.labels = SCRATCH_NEW(&memory, uint32_t, network->node_count);
    climb.groups = SCRATCH_NEW(&memory, uint32_t, network->node_count);
    enum status st = scratch_status(&memory, err);
    double best = -INFINITY;
    for (unsigned round = 0; round < search->max_rounds && st == STATUS_OK; round++) {
        double before = best;
        st = run_round(&climb, network, labels, &best, err);
        if (fmin(best - before, climb.gain) <= search->least_gain * fabs(best)) break;
    }
    scratch_release(&memory);
    if (st == STATUS_OK) *value = best;
    return st;
}

enum status search_measure(const struct community_network *network,
                           const struct criterion *criterion, uint32_t *labels, double *value,
                           struct error *err) {
    struct scratch memory = {0};
    struct partition partition;
    enum status st = partition_init(&partition, network, labels, &memory, err);
    if (st == STATUS_OK) st = criterion->enter(criterion->state, &partition, err);
    if (st == STATUS_OK) *value = criterion->value(criterion->state);
    scratch_release(&memory);
    return st;
}
