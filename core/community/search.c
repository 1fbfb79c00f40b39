#include "core/community/search.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/community/refine.h"

enum {
    MIN_ROOM = 4 << 20,
    NODES_PER_PIECE = 512,
    /* Searches settle in a few visits a node. The cap bounds the time of those that creep. */
    MAX_VISITS_PER_NODE = 32,
};

/* The local moves of one level. */
struct moves {
    struct node_partition *partition;
    const struct criterion *criterion;
    struct worker_pool *pool;
    uint32_t *vacant; /* A stack of the labels not in use. */
    uint32_t vacant_count;
    bool *waiting;   /* By node: it is queued for this sweep or the next. */
    uint32_t *later; /* The next sweep's nodes. */
    uint32_t later_count;
};

static enum status partition_init(struct node_partition *partition,
                                  const struct community_network *network, uint32_t *labels,
                                  struct scratch *memory, struct error *err) {
    *partition = (struct node_partition){.network = network, .labels = labels};
    partition->volumes = SCRATCH_NEW(memory, uint32_t, network->node_count);
    partition->sizes = SCRATCH_NEW(memory, uint32_t, network->node_count);
    TRY(scratch_status(memory, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        partition->volumes[labels[node]] += network->volumes[node];
        partition->sizes[labels[node]]++;
    }
    return STATUS_OK;
}

/* The caller clears `links` when done with the visit. */
static struct visit begin_visit(const struct moves *moves, uint32_t node, struct link_row row,
                                struct counter *links) {
    const struct node_partition *partition = moves->partition;
    uint32_t from = partition->labels[node];
    row_gather(row, partition->labels, links);
    return (struct visit){
        .node = node,
        .volume = partition->network->volumes[node],
        .from = from,
        .vacant = partition->sizes[from] > 1 ? moves->vacant[moves->vacant_count - 1] : NO_ID,
        .links = links};
}

static void relabel(struct moves *moves, const struct visit *visit, uint32_t to) {
    struct node_partition *partition = moves->partition;
    if (to == visit->vacant) moves->vacant_count--;
    partition->labels[visit->node] = to;
    partition->volumes[visit->from] -= visit->volume;
    partition->volumes[to] += visit->volume;
    partition->sizes[to]++;
    if (--partition->sizes[visit->from] == 0) moves->vacant[moves->vacant_count++] = visit->from;
}

static void wake_neighbours(struct moves *moves, struct link_row row, uint32_t to) {
    const uint32_t *labels = moves->partition->labels;
    bool *waiting = moves->waiting;
    uint32_t *later = moves->later;
    uint32_t count = moves->later_count;
    for (uint32_t i = 0; i < row.count; i++) {
        uint32_t neighbour = row.nodes[i];
        unsigned wake = (unsigned)!waiting[neighbour] & (unsigned)(labels[neighbour] != to);
        waiting[neighbour] |= wake;
        later[count] = neighbour;
        count += wake;
    }
    moves->later_count = count;
}

static void mark_movers(void *context, unsigned index, size_t begin, size_t end) {
    struct moves *moves = context;
    const struct criterion *criterion = moves->criterion;
    struct pool_worker *worker = &moves->pool->workers[index];
    for (uint32_t node = (uint32_t)begin; node < end; node++) {
        if (!moves->waiting[node]) continue;
        network_read_ahead_in_order(moves->partition->network, node);
        struct link_row row = network_row(moves->partition->network, &worker->reader, node);
        struct visit visit = begin_visit(moves, node, row, &worker->links);
        moves->waiting[node] = criterion->choose(criterion->state, &visit).to != visit.from;
        counter_clear(&worker->links);
    }
}

/* Visits the `first` nodes (all, if NULL) in a random order, and then the neighbours of those that
 * moved, until none gains (the fast local move of Traag, Waltman and van Eck 2019). Adds the moves'
 * gain to `*gain`. */
static enum status move_nodes(const struct community_network *network, uint32_t *labels,
                              const bool *first, const struct criterion *criterion,
                              struct worker_pool *pool, struct rng *rng, double *gain,
                              struct error *err) {
    uint32_t node_count = network->node_count;
    struct scratch memory = {0};
    struct node_partition partition;
    struct moves moves = {.partition = &partition, .criterion = criterion, .pool = pool};
    moves.vacant = SCRATCH_NEW(&memory, uint32_t, node_count);
    moves.waiting = SCRATCH_NEW(&memory, bool, node_count);
    /* One spare, because wake_neighbours() writes a node before it knows whether to keep it. */
    moves.later = SCRATCH_NEW(&memory, uint32_t, (size_t)node_count + 1);
    uint32_t *now = SCRATCH_NEW(&memory, uint32_t, (size_t)node_count + 1);
    enum status st = partition_init(&partition, network, labels, &memory, err);
    if (st == STATUS_OK) st = criterion->enter(criterion->state, &partition, err);
    if (st != STATUS_OK) goto cleanup;
    for (uint32_t label = 0; label < node_count; label++) {
        if (partition.sizes[label] == 0) moves.vacant[moves.vacant_count++] = label;
    }

    for (uint32_t node = 0; node < node_count; node++) moves.waiting[node] = !first || first[node];

    /* Once communities have formed, few nodes want to move, and all threads can look for those. The
     * moves themselves are made by one, so the result does not depend on how many there are. */
    bool screened = criterion->concurrent && moves.vacant_count > node_count / 2;
    if (screened) parallel_for(&pool->control, node_count, NODES_PER_PIECE, mark_movers, &moves);
    for (uint32_t node = 0; node < node_count; node++) {
        if (moves.waiting[node]) moves.later[moves.later_count++] = node;
    }
    rng_shuffle(rng, moves.later, moves.later_count);

    struct pool_worker *worker = &pool->workers[0];
    uint64_t limit = (uint64_t)MAX_VISITS_PER_NODE * node_count;
    double gained = 0;
    for (uint64_t visits = 0; moves.later_count > 0 && visits < limit;) {
        uint32_t *done = now;
        uint32_t count = moves.later_count;
        now = moves.later;
        moves.later = done;
        moves.later_count = 0;
        for (uint32_t i = 0; i < count; i++) {
            st = control_status(&pool->control, err);
            if (st != STATUS_OK) goto cleanup;
            network_read_ahead(network, now + i, count - i);
            struct link_row row = network_row(network, &worker->reader, now[i]);
            moves.waiting[now[i]] = false;
            if (row.count == 0) continue;
            struct visit visit = begin_visit(&moves, now[i], row, &worker->links);
            struct move move = criterion->choose(criterion->state, &visit);
            if (move.to != visit.from) {
                if (criterion->apply) st = criterion->apply(criterion->state, &visit, move.to, err);
                relabel(&moves, &visit, move.to);
                wake_neighbours(&moves, row, move.to);
                gained += move.gain;
            }
            counter_clear(&worker->links);
            if (st != STATUS_OK) goto cleanup;
        }
        visits += count;
    }
    *gain += gained;
    st = control_status(&pool->control, err);
cleanup:
    scratch_release(&memory);
    return st;
}

/* What the rounds of one search share. */
struct search_state {
    const struct search_params *params;
    const struct criterion *criterion;
    uint32_t *labels; /* By node of the current level: its community. */
    uint32_t *groups; /* By the same nodes: the node of the next level that it becomes part of. */
    struct rng rng;
};

/* Decides which nodes are joined for the next level: whole communities, unless they must end up
 * connected. Groups are then connected, and a round ends only when each community is one group. So
 * when the refinement joins nothing, communities are replaced by their connected pieces. */
static enum status form_groups(struct search_state *search, const struct community_network *network,
                               uint32_t height, uint32_t *group_count, struct error *err) {
    struct worker_pool *pool = search->params->pool;
    uint32_t count = network->node_count;
    uint32_t label_count = 0;
    TRY(labels_compact(search->labels, count, count, &label_count, err));
    if (!search->criterion->connected || label_count == count) {
        memcpy(search->groups, search->labels, count * sizeof *search->groups);
        *group_count = label_count;
        return STATUS_OK;
    }
    if (height < search->criterion->refined_levels) {
        const struct search_focus *focus = search->params->focus;
        double share = focus && height == 0 ? focus->refined_share : 1;
        if (share < 1) {
            /* A community that is left whole must be connected. */
            TRY(refine_into_pieces(network, search->labels, pool, search->groups, err));
            TRY(labels_compact(search->groups, count, count, &label_count, err));
            memcpy(search->labels, search->groups, count * sizeof *search->labels);
        }
        TRY(refine_by_modularity(network, search->labels, label_count, share, pool,
                                 rng_next(&search->rng), search->groups, err));
        TRY(labels_compact(search->groups, count, count, group_count, err));
        if (*group_count < count) return STATUS_OK;
    }
    TRY(refine_into_pieces(network, search->labels, pool, search->groups, err));
    TRY(labels_compact(search->groups, count, count, group_count, err));
    memcpy(search->labels, search->groups, count * sizeof *search->labels);
    return STATUS_OK;
}

/* Moves and aggregates, level by level. The result replaces `labels` only if it beats `*value`. */
static enum status run_round(struct search_state *search, const struct community_network *base,
                             uint32_t *labels, double *value, double *gain, struct error *err) {
    struct worker_pool *pool = search->params->pool;
    const struct search_focus *focus = search->params->focus;
    struct community_network level = {0};
    const struct community_network *network = base;
    enum status st = STATUS_OK;
    memcpy(search->labels, labels, base->node_count * sizeof *labels);
    for (uint32_t height = 0;; height++) {
        uint32_t group_count = 0;
        const bool *first = focus && height == 0 ? focus->nodes : NULL;
        st = move_nodes(network, search->labels, first, search->criterion, pool, &search->rng, gain,
                        err);
        if (st == STATUS_OK) st = form_groups(search, network, height, &group_count, err);
        if (st != STATUS_OK) goto cleanup;
        if (group_count == network->node_count) break;

        /* Groups are numbered by first appearance, so this overwrites only labels already read. */
        for (uint32_t node = 0; node < network->node_count; node++) {
            search->labels[search->groups[node]] = search->labels[node];
        }
        struct community_network next = {0};
        st = network_aggregate(network, search->groups, group_count, pool,
                               search->params->room - level.stored_links, &next, err);
        network_free(&level);
        level = next;
        network = &level;
        if (st != STATUS_OK) goto cleanup;
    }

    double reached = 0;
    st = search_measure(network, search->criterion, search->labels, &reached, err);
    if (st == STATUS_OK) st = control_status(&pool->control, err);
    if (st == STATUS_OK && reached > *value) {
        *value = reached;
        for (uint32_t node = 0; node < base->node_count; node++) {
            labels[node] = search->labels[level.base ? level.of_base[node] : node];
        }
        struct community_network *kept = search->params->last_level;
        if (kept) network_free(kept);
        if (kept && level.rows && level.stored_links <= base->node_count) {
            *kept = level;
            level = (struct community_network){0};
        }
    }
cleanup:
    network_free(&level);
    return st;
}

enum status search_run(const struct search_params *params, const struct community_network *network,
                       const struct criterion *criterion, uint32_t *labels, double *value,
                       struct error *err) {
    struct scratch memory = {0};
    struct search_state search = {.params = params, .criterion = criterion, .rng = {params->seed}};
    search.labels = SCRATCH_NEW(&memory, uint32_t, network->node_count);
    search.groups = SCRATCH_NEW(&memory, uint32_t, network->node_count);
    enum status st = scratch_status(&memory, err);
    double best = -INFINITY;
    for (unsigned round = 0; round < params->max_rounds && st == STATUS_OK; round++) {
        double before = best;
        double gain = 0;
        st = run_round(&search, network, labels, &best, &gain, err);
        if (fmin(best - before, gain) <= params->least_gain * fabs(best)) break;
    }
    scratch_release(&memory);
    if (st == STATUS_OK && !isfinite(best)) {
        return error_set(err, STATUS_DIVERGED, "the search found no partition of finite value");
    }
    if (st == STATUS_OK) *value = best;
    return st;
}

enum status search_measure(const struct community_network *network,
                           const struct criterion *criterion, uint32_t *labels, double *value,
                           struct error *err) {
    struct scratch memory = {0};
    struct node_partition partition;
    enum status st = partition_init(&partition, network, labels, &memory, err);
    if (st == STATUS_OK) st = criterion->enter(criterion->state, &partition, err);
    if (st == STATUS_OK) *value = criterion->value(criterion->state);
    scratch_release(&memory);
    return st;
}

uint64_t search_room(const struct community_network *network) {
    return MAX((uint64_t)network->total_volume * 3 / 5, MIN_ROOM);
}
