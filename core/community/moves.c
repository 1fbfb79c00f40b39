#include "core/community/moves.h"

enum {
    NODES_PER_PIECE = 512,
    /* Searches settle in a few visits a node. The cap bounds the time of those that creep. */
    MAX_VISITS_PER_NODE = 32,
};

struct moves {
    struct partition *partition;
    const struct criterion *criterion;
    struct worker_pool *pool;
    uint32_t *vacant; /* A stack of the labels not in use. */
    uint32_t vacant_count;
    bool *waiting;   /* By node: it is in `now` or `later`, still to be visited. */
    uint32_t *now;   /* This sweep's nodes. */
    uint32_t *later; /* The next one's. */
    uint32_t later_count;
    double gain;
};

enum status partition_init(struct partition *partition, const struct community_network *network,
                           uint32_t *labels, struct scratch *memory, struct error *err) {
    *partition = (struct partition){.network = network, .labels = labels};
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
    const struct partition *partition = moves->partition;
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
    struct partition *partition = moves->partition;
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

static enum status visit_node(struct moves *moves, uint32_t node, struct error *err) {
    const struct criterion *criterion = moves->criterion;
    struct pool_worker *worker = &moves->pool->workers[0];
    struct link_row row = network_row(moves->partition->network, &worker->reader, node);
    moves->waiting[node] = false;
    if (row.count == 0) return STATUS_OK;
    struct visit visit = begin_visit(moves, node, row, &worker->links);
    struct move move = criterion->choose(criterion->state, &visit);
    enum status st = STATUS_OK;
    if (move.to != visit.from) {
        if (criterion->apply) st = criterion->apply(criterion->state, &visit, move.to, err);
        relabel(moves, &visit, move.to);
        wake_neighbours(moves, row, move.to);
        moves->gain += move.gain;
    }
    counter_clear(&worker->links);
    return st;
}

static void mark_restless(void *context, unsigned index, size_t begin, size_t end) {
    struct moves *moves = context;
    const struct criterion *criterion = moves->criterion;
    struct pool_worker *worker = &moves->pool->workers[index];
    for (uint32_t node = (uint32_t)begin; node < end; node++) {
        network_read_ahead_in_order(moves->partition->network, node);
        struct link_row row = network_row(moves->partition->network, &worker->reader, node);
        struct visit visit = begin_visit(moves, node, row, &worker->links);
        moves->waiting[node] = criterion->choose(criterion->state, &visit).to != visit.from;
        counter_clear(&worker->links);
    }
}

/* Once communities have formed, few nodes want to move, and all threads can look for those. The
 * moves themselves are made by one, so the result does not depend on how many there are. */
static void queue_first_sweep(struct moves *moves, struct rng *rng) {
    uint32_t node_count = moves->partition->network->node_count;
    bool screened = moves->criterion->concurrent && moves->vacant_count > node_count / 2;
    if (screened) {
        parallel_for(&moves->pool->control, node_count, NODES_PER_PIECE, mark_restless, moves);
    }
    for (uint32_t node = 0; node < node_count; node++) {
        if (!screened) moves->waiting[node] = true;
        if (moves->waiting[node]) moves->later[moves->later_count++] = node;
    }
    rng_shuffle(rng, moves->later, moves->later_count);
}

static enum status sweep_until_settled(struct moves *moves, struct error *err) {
    uint64_t limit = (uint64_t)MAX_VISITS_PER_NODE * moves->partition->network->node_count;
    for (uint64_t visits = 0; moves->later_count > 0 && visits < limit;) {
        uint32_t *now = moves->later;
        uint32_t count = moves->later_count;
        moves->later = moves->now;
        moves->later_count = 0;
        moves->now = now;
        for (uint32_t i = 0; i < count; i++) {
            TRY(control_status(&moves->pool->control, err));
            network_read_ahead(moves->partition->network, now + i, count - i);
            TRY(visit_node(moves, now[i], err));
        }
        visits += count;
    }
    return control_status(&moves->pool->control, err);
}

enum status moves_run(struct partition *partition, const struct criterion *criterion,
                      struct worker_pool *pool, struct rng *rng, double *gain, struct error *err) {
    size_t node_count = partition->network->node_count;
    struct scratch memory = {0};
    struct moves moves = {.partition = partition, .criterion = criterion, .pool = pool};
    moves.vacant = SCRATCH_NEW(&memory, uint32_t, node_count);
    moves.waiting = SCRATCH_NEW(&memory, bool, node_count);
    /* One spare, because wake_neighbours() writes a node before it knows whether to keep it. */
    moves.now = SCRATCH_NEW(&memory, uint32_t, node_count + 1);
    moves.later = SCRATCH_NEW(&memory, uint32_t, node_count + 1);
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) {
        for (uint32_t label = 0; label < node_count; label++) {
            if (partition->sizes[label] == 0) moves.vacant[moves.vacant_count++] = label;
        }
        queue_first_sweep(&moves, rng);
        st = sweep_until_settled(&moves, err);
        *gain += moves.gain;
    }
    scratch_release(&memory);
    return st;
}
