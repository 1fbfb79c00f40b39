#include "core/community/search.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/community/refine.h"

enum {
    MIN_ROOM = 4 << 20,
    ROOM_PER_NODE = 6,
    NODES_PER_PIECE = 512,
    /* Searches settle in a few visits a node. The cap bounds the time of those that creep. */
    MAX_VISITS_PER_NODE = 32,
    SCANNED_PER_VISIT = 64, /* Nodes that are passed over in the time of one visit. */
    /* A sweep is in random order. Beyond the cache it takes runs of consecutive nodes, whose rows
     * lie together. That can cost 0.002 of quality, so smaller networks do without. */
    RUN_LENGTH = 64,
    VISITS_AT_ONCE = 4096,
};

/* The local moves of one level. */
struct moves {
    struct node_partition *partition;
    const struct criterion *criterion;
    struct worker_pool *pool;
    uint32_t vacant; /* A label that is not in use, whenever there is one. */
    /* By node: the link weight that may still shift before it is worth a visit. At 0 it is due. */
    uint8_t *slack;
};

static enum status partition_init(struct node_partition *partition,
                                  const struct community_network *network, uint32_t *labels,
                                  struct scratch *memory, struct error *err) {
    *partition = (struct node_partition){.network = network, .labels = labels};
    partition->volumes = sum_array_new(memory, network->node_count, network->total_volume);
    partition->sizes = SCRATCH_NEW(memory, uint32_t, network->node_count);
    TRY(scratch_status(memory, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        sum_add(partition->volumes, labels[node], network_volume(network, node));
        partition->sizes[labels[node]]++;
    }
    return STATUS_OK;
}

/* The next label not in use, or `from` itself if there is none. */
static uint32_t find_vacant(const struct node_partition *partition, uint32_t from) {
    uint32_t label = from;
    do {
        label = label + 1 == partition->network->node_count ? 0 : label + 1;
    } while (label != from && partition->sizes[label] > 0);
    return label;
}

/* The caller clears `links` when done with the visit. */
static struct visit begin_visit(const struct moves *moves, uint32_t node, struct link_row row,
                                struct counter *links) {
    const struct node_partition *partition = moves->partition;
    uint32_t from = partition->labels[node];
    bool alone = partition->sizes[from] == 1;
    row_gather(row, partition->labels, links);
    return (struct visit){.node = node,
                          .volume = network_volume(partition->network, node),
                          .from = from,
                          .vacant = alone ? NO_ID : moves->vacant,
                          .links = links};
}

static void relabel(struct moves *moves, const struct visit *visit, uint32_t to) {
    struct node_partition *partition = moves->partition;
    partition->labels[visit->node] = to;
    sum_add(partition->volumes, visit->from, -visit->volume);
    sum_add(partition->volumes, to, visit->volume);
    partition->sizes[to]++;
    if (--partition->sizes[visit->from] == 0) moves->vacant = visit->from;
    if (to == moves->vacant) moves->vacant = find_vacant(partition, to);
}

static uint8_t slack_of(struct move move) {
    return move.lead < 1 ? 1 : (uint8_t)MIN(move.lead, UINT8_MAX);
}

/* A neighbour that is left behind loses a link to its own community, and gains one to a rival. */
static void disturb_neighbours(struct moves *moves, struct link_row row, uint32_t from,
                               uint32_t to) {
    const uint32_t *labels = moves->partition->labels;
    uint8_t *slack = moves->slack;
    for (uint32_t i = 0; i < row.count; i++) {
        uint32_t neighbour = row.nodes[i];
        uint32_t label = labels[neighbour];
        int64_t left =
            slack[neighbour] - (int64_t)row_weight(row, i) * ((label != to) + (label == from));
        slack[neighbour] = (uint8_t)MAX(left, 0);
    }
}

/* Leaves due only the nodes that want to move. */
static void screen_nodes(void *context, unsigned index, size_t begin, size_t end) {
    struct moves *moves = context;
    const struct community_network *network = moves->partition->network;
    const struct criterion *criterion = moves->criterion;
    struct pool_worker *worker = &moves->pool->workers[index];
    for (uint32_t node = (uint32_t)begin; node < end; node++) {
        if (moves->slack[node] > 0) continue;
        network_read_ahead_in_order(network, node, moves->partition->labels);
        struct link_row row = network_row(network, &worker->reader, node);
        struct visit visit = begin_visit(moves, node, row, &worker->links);
        struct move move = criterion->choose(criterion->state, &visit);
        if (move.to == visit.from) moves->slack[node] = slack_of(move);
        counter_clear(&worker->links);
    }
}

/* Starts fetching what a visit will read of the node's own and its neighbours' communities. */
__attribute__((always_inline)) static inline void
fetch_communities(const struct moves *moves, uint32_t node, const struct counter *links) {
    const struct node_partition *partition = moves->partition;
    uint32_t room[PEEKED_LINKS];
    struct id_block neighbours = network_peek(partition->network, node, room);
    for (uint32_t i = 0; i < neighbours.count + (neighbours.count > 0); i++) {
        uint32_t other = i < neighbours.count ? neighbours.ids[i] : node;
        uint32_t label = partition->labels[other];
        sum_prefetch(links->sums, label);
        sum_prefetch(partition->volumes, label);
        __builtin_prefetch(&partition->sizes[label]);
        __builtin_prefetch(&moves->slack[other]);
    }
}

static enum status visit_nodes(struct moves *moves, const uint32_t *nodes, uint32_t count,
                               double *gain, struct error *err) {
    const struct community_network *network = moves->partition->network;
    const struct criterion *criterion = moves->criterion;
    struct pool_worker *worker = &moves->pool->workers[0];
    enum status st = STATUS_OK;
    for (uint32_t i = 0; i < count && st == STATUS_OK; i++) {
        TRY(control_status(&moves->pool->control, err));
        network_read_ahead(network, nodes + i, count - i, moves->partition->labels);
        if (i + 1 < count) fetch_communities(moves, nodes[i + 1], &worker->links);
        struct link_row row = network_row(network, &worker->reader, nodes[i]);
        moves->slack[nodes[i]] = 1;
        if (row.count == 0) continue;
        struct visit visit = begin_visit(moves, nodes[i], row, &worker->links);
        struct move move = criterion->choose(criterion->state, &visit);
        moves->slack[nodes[i]] = slack_of(move);
        if (move.to != visit.from) {
            if (criterion->apply) st = criterion->apply(criterion->state, &visit, move.to, err);
            relabel(moves, &visit, move.to);
            disturb_neighbours(moves, row, visit.from, move.to);
            *gain += move.gain;
        }
        counter_clear(&worker->links);
    }
    return st;
}

/* Visits the `first` nodes (all, if NULL), and then those that their moves disturb, until none
 * gains (the fast local move of Traag, Waltman and van Eck 2019). Adds the moves' gain to `*gain`.
 */
static enum status move_nodes(const struct community_network *network, uint32_t *labels,
                              const bool *first, const struct criterion *criterion,
                              struct worker_pool *pool, struct rng *rng, double *gain,
                              struct error *err) {
    uint32_t node_count = network->node_count;
    uint32_t run_length = node_count < CACHED_NODES ? 1 : RUN_LENGTH;
    uint32_t run_count = (uint32_t)(((uint64_t)node_count + run_length - 1) / run_length);
    struct scratch memory = {0};
    struct node_partition partition;
    struct moves moves = {.partition = &partition, .criterion = criterion, .pool = pool};
    moves.slack = SCRATCH_NEW(&memory, uint8_t, node_count);
    uint32_t *runs = SCRATCH_NEW(&memory, uint32_t, run_count);
    uint32_t *due = SCRATCH_NEW(&memory, uint32_t, VISITS_AT_ONCE + RUN_LENGTH);
    enum status st = partition_init(&partition, network, labels, &memory, err);
    if (st == STATUS_OK) st = criterion->enter(criterion->state, &partition, err);
    if (st != STATUS_OK || node_count == 0) goto cleanup;
    moves.vacant = find_vacant(&partition, 0);
    uint32_t community_count = 0;
    for (uint32_t node = 0; node < node_count; node++) {
        community_count += partition.sizes[node] > 0;
        moves.slack[node] = (first && !first[node]) || network_volume(network, node) == 0;
    }

    /* Once communities have formed, few nodes want to move, and all threads can look for those. The
     * moves themselves are made by one, so the result does not depend on how many there are. */
    if (criterion->concurrent && community_count < node_count / 2) {
        parallel_for(&pool->control, node_count, NODES_PER_PIECE, screen_nodes, &moves);
    }
    labels_separate(runs, run_count);
    rng_shuffle(rng, runs, run_count);
    for (uint64_t visits = 0; visits < (uint64_t)MAX_VISITS_PER_NODE * node_count;) {
        uint64_t before = visits;
        uint32_t count = 0;
        for (uint32_t i = 0; i < run_count && st == STATUS_OK; i++) {
            uint32_t begin = runs[i] * run_length;
            uint32_t end = begin + MIN(run_length, node_count - begin);
            for (uint32_t node = begin; node < end; node++) {
                due[count] = node;
                count += moves.slack[node] == 0;
            }
            if (count < VISITS_AT_ONCE && i + 1 < run_count) continue;
            st = visit_nodes(&moves, due, count, gain, err);
            visits += count;
            count = 0;
        }
        if (visits == before || st != STATUS_OK) break;
        visits += node_count / SCANNED_PER_VISIT;
    }
    if (st == STATUS_OK) st = control_status(&pool->control, err);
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
    double first_gain; /* Of the last round's moves at the first level, and at those above. */
    double upper_gain;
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
                             uint32_t *labels, double *value, struct error *err) {
    struct worker_pool *pool = search->params->pool;
    const struct search_focus *focus = search->params->focus;
    struct community_network level = {0};
    const struct community_network *network = base;
    enum status st = STATUS_OK;
    search->first_gain = search->upper_gain = 0;
    memcpy(search->labels, labels, base->node_count * sizeof *labels);
    for (uint32_t height = 0;; height++) {
        uint32_t group_count = 0;
        const bool *first = focus && height == 0 ? focus->nodes : NULL;
        double *gain = height == 0 ? &search->first_gain : &search->upper_gain;
        st = move_nodes(network, search->labels, first, search->criterion, pool, &search->rng, gain,
                        err);
        if (st == STATUS_OK) st = form_groups(search, network, height, &group_count, err);
        if (st != STATUS_OK) goto cleanup;
        if (group_count == network->node_count) break;

        /* Groups are numbered by first appearance, so this overwrites only labels already read. */
        for (uint32_t node = 0; node < network->node_count; node++) {
            search->labels[search->groups[node]] = search->labels[node];
        }
        st = network_aggregate(&level, base, search->groups, group_count, pool,
                               search->params->room, err);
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
        if (kept && level.rows.starts && level.rows.word_count <= 2 * (uint64_t)base->node_count) {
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
        st = run_round(&search, network, labels, &best, err);
        double least = params->least_gain * fabs(best);
        if (fmin(best - before, search.first_gain + search.upper_gain) <= least) break;
        /* The nodes had settled, and next to nothing has happened since to unsettle them. */
        if (params->hasty && search.upper_gain <= least / 10) break;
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
    uint64_t room =
        MAX(network->total_volume / 8 * 7, (int64_t)ROOM_PER_NODE * network->node_count);
    return MAX(room, MIN_ROOM);
}
