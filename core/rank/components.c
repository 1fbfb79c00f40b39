#include "core/rank/components.h"

/* Tarjan's algorithm, with its recursion in an array. */
struct dfs_frame {
    node_id node;
    uint32_t order; /* When it was first reached, from 1. */
    uint32_t next;  /* Its next edge to look at. */
};

struct tarjan {
    const struct adjacency *following;
    uint32_t *lowest; /* By node: 0 until reached, and NO_ID once its component is complete. */
    struct dfs_frame *frames;
    node_id *open; /* Reached, but in no complete component yet. */
    uint32_t depth;
    uint32_t open_count;
    uint32_t reached;
    struct components *found;
    node_id core_node; /* The oldest in the core. */
};

static void enter(struct tarjan *tarjan, node_id node) {
    tarjan->lowest[node] = ++tarjan->reached;
    tarjan->frames[tarjan->depth++] = (struct dfs_frame){node, tarjan->reached, 0};
    tarjan->open[tarjan->open_count++] = node;
}

static void close_component(struct tarjan *tarjan, node_id root) {
    uint32_t size = 0;
    node_id oldest = root;
    for (node_id member = NO_ID; member != root; size++) {
        member = tarjan->open[--tarjan->open_count];
        tarjan->lowest[member] = NO_ID;
        oldest = MIN(oldest, member);
    }
    struct components *found = tarjan->found;
    found->strong++;
    if (size > found->core || (size == found->core && oldest < tarjan->core_node)) {
        found->core = size;
        tarjan->core_node = oldest;
    }
}

/* An edge to a new node is looked at again on the way back, which passes its `lowest` up. */
static void advance(struct tarjan *tarjan) {
    struct dfs_frame *frame = &tarjan->frames[tarjan->depth - 1];
    struct id_block row = adjacency_row(tarjan->following, frame->node);
    uint32_t *lowest = tarjan->lowest;
    for (; frame->next < row.count; frame->next++) {
        node_id target = row.ids[frame->next];
        if (lowest[target] == 0) {
            enter(tarjan, target);
            return;
        }
        lowest[frame->node] = MIN(lowest[frame->node], lowest[target]);
    }
    tarjan->depth--;
    if (lowest[frame->node] == frame->order) close_component(tarjan, frame->node);
}

/* As bits, which also mark the nodes that a search in those directions has seen. */
enum direction { FORWARD = 1, BACKWARD = 2, EITHER = 4 };

struct component_search {
    const struct snapshot *snapshot;
    const struct adjacency *following;
    const struct control *control;
    uint8_t *seen;
    node_id *queue;
    uint32_t length;
};

static void reach(struct component_search *search, node_id node, enum direction direction) {
    if (search->seen[node] & direction) return;
    search->seen[node] |= direction;
    search->queue[search->length++] = node;
}

/* How many nodes can be reached from `start`, itself included. */
static uint32_t flood(struct component_search *search, node_id start, enum direction direction) {
    search->length = 0;
    reach(search, start, direction);
    for (uint32_t at = 0; at < search->length && !control_cancelled(search->control); at++) {
        node_id node = search->queue[at];
        if (direction != BACKWARD) {
            struct id_block row = adjacency_row(search->following, node);
            for (uint32_t i = 0; i < row.count; i++) reach(search, row.ids[i], direction);
        }
        if (direction != FORWARD) {
            ID_LIST_FOREACH(follower, snapshot_followers(search->snapshot, node)) {
                reach(search, follower, direction);
            }
        }
    }
    return search->length;
}

static void measure_bow_tie(struct component_search *search, node_id core_node,
                            struct components *found) {
    found->in = flood(search, core_node, BACKWARD) - found->core;
    found->out = flood(search, core_node, FORWARD) - found->core;
    uint32_t attached = flood(search, core_node, EITHER);
    found->tendrils = attached - found->core - found->in - found->out;
    found->disconnected = search->snapshot->account_count - attached;
    found->weak = 1;
    for (node_id node = 0; node < search->snapshot->node_count; node++) {
        if (search->seen[node] & EITHER || !snapshot_is_active(search->snapshot, node)) continue;
        flood(search, node, EITHER);
        found->weak++;
    }
}

enum status components_find(const struct snapshot *snapshot, const struct adjacency *following,
                            const struct control *control, struct components *out,
                            struct error *err) {
    uint32_t count = snapshot->node_count;
    struct scratch memory = {0};
    struct components found = {0};
    struct tarjan tarjan = {.following = following,
                            .lowest = SCRATCH_NEW(&memory, uint32_t, count),
                            .frames = SCRATCH_NEW(&memory, struct dfs_frame, count),
                            .open = SCRATCH_NEW(&memory, node_id, count),
                            .found = &found};
    struct component_search search = {.snapshot = snapshot,
                                      .following = following,
                                      .control = control,
                                      .seen = SCRATCH_NEW(&memory, uint8_t, count),
                                      .queue = tarjan.open};
    enum status st = scratch_status(&memory, err);
    for (node_id node = 0; node < count && st == STATUS_OK; node++) {
        if (tarjan.lowest[node] == 0 && snapshot_is_active(snapshot, node)) enter(&tarjan, node);
        while (tarjan.depth > 0 && !control_cancelled(control)) advance(&tarjan);
        st = control_status(control, err);
    }
    if (st == STATUS_OK && found.core > 0) measure_bow_tie(&search, tarjan.core_node, &found);
    if (st == STATUS_OK) st = control_status(control, err);
    if (st == STATUS_OK) *out = found;
    scratch_release(&memory);
    return st;
}
