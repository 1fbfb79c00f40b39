#include "core/graph/restore.h"

#include "core/graph/edit_queue.h"
#include "core/graph/profile_edit.h"

bool graph_restore_name(struct graph *graph, enum name_kind kind, struct text name) {
    struct dictionary_builder *names = kind == NAME_ACCOUNT ? &graph->accounts : &graph->topics;
    uint32_t next = names->view->count;
    return dictionary_intern(&graph->heap, names, name) == next;
}

void graph_restore_account(struct graph *graph, node_id node, enum account_state state,
                           uint32_t deletions) {
    draft_set_state(graph, node, state);
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.deletions = deletions;
    graph->draft.deletions += deletions;
}

void graph_restore_list(struct graph *graph, enum column_name relation, node_id node,
                        const node_id *ids, uint32_t count) {
    if (count == 0) return;
    draft_cell(graph, relation, node)->list = list_build(&graph->heap, ids, count, 1);
    if (relation == COLUMN_FOLLOWING) graph->draft.follow_count += count;
}

void graph_restore_label(struct graph *graph, node_id user, node_id target,
                         struct topic_set topics) {
    draft_set_label(graph, user, target, draft_label(graph, topics));
}

void graph_restore_profile(struct graph *graph, node_id node, uint64_t posts, int64_t latest_ms,
                           const struct change_topic *topics, uint32_t count) {
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.profile =
        profile_build(&graph->heap, posts, latest_ms, topics, count);
}

/* A counting sort of a relation by its second account. Each part takes a range of first accounts
 * and has its own counters, so the parts run side by side and every list comes out ascending. */
enum { TRANSPOSE_PARTS = 2 };

struct transpose {
    const struct snapshot *draft;
    enum column_name relation;
    node_id bounds[TRANSPOSE_PARTS + 1];
    uint64_t *cursors[TRANSPOSE_PARTS];
    node_id *sources;
};

static void count_part(void *context, unsigned worker, size_t part, size_t end) {
    (void)worker, (void)end;
    const struct transpose *t = context;
    uint64_t *counts = t->cursors[part];
    for (node_id node = t->bounds[part]; node < t->bounds[part + 1]; node++) {
        ID_LIST_FOREACH(other, snapshot_list(t->draft, t->relation, node)) counts[other]++;
    }
}

static void scatter_part(void *context, unsigned worker, size_t part, size_t end) {
    (void)worker, (void)end;
    const struct transpose *t = context;
    uint64_t *cursors = t->cursors[part];
    for (node_id node = t->bounds[part]; node < t->bounds[part + 1]; node++) {
        ID_LIST_FOREACH(other, snapshot_list(t->draft, t->relation, node)) {
            t->sources[cursors[other]++] = node;
        }
    }
}

/* Sets the parts' bounds so that they have about as many pairs each, and returns the total. */
static uint64_t divide(struct transpose *t) {
    uint64_t total = 0;
    for (node_id node = 0; node < t->draft->node_count; node++) {
        total += snapshot_list(t->draft, t->relation, node).count;
    }
    uint64_t seen = 0;
    node_id node = 0;
    for (unsigned part = 1; part <= TRANSPOSE_PARTS; part++) {
        while (seen < total * part / TRANSPOSE_PARTS) {
            seen += snapshot_list(t->draft, t->relation, node++).count;
        }
        t->bounds[part] = node;
    }
    return total;
}

static void counts_to_starts(const struct transpose *t) {
    uint64_t start = 0;
    for (node_id node = 0; node < t->draft->node_count; node++) {
        for (unsigned part = 0; part < TRANSPOSE_PARTS; part++) {
            uint64_t count = t->cursors[part][node];
            t->cursors[part][node] = start;
            start += count;
        }
    }
}

static void build_lists(struct graph *graph, const struct transpose *t) {
    uint64_t start = 0;
    for (node_id node = 0; node < t->draft->node_count; node++) {
        uint64_t end = t->cursors[TRANSPOSE_PARTS - 1][node];
        graph_restore_list(graph, relation_reverse(t->relation), node, t->sources + start,
                           (uint32_t)(end - start));
        start = end;
    }
}

static enum status build_reverse(struct graph *graph, enum column_name relation,
                                 const struct control *control, struct error *err) {
    struct transpose t = {.draft = graph_draft(graph), .relation = relation};
    if (t.draft->columns[relation].shelf_count == 0) return STATUS_OK;
    struct scratch scratch = {0};
    t.sources = SCRATCH_NEW(&scratch, node_id, divide(&t));
    for (unsigned part = 0; part < TRANSPOSE_PARTS; part++) {
        t.cursors[part] = SCRATCH_NEW(&scratch, uint64_t, t.draft->node_count);
    }
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        parallel_for(control, TRANSPOSE_PARTS, 1, count_part, &t);
        counts_to_starts(&t);
        parallel_for(control, TRANSPOSE_PARTS, 1, scatter_part, &t);
        st = control_status(control, err);
    }
    if (st == STATUS_OK) build_lists(graph, &t);
    scratch_release(&scratch);
    return st;
}

static void build_posters(struct graph *graph) {
    enum { EDITS_AT_ONCE = 1 << 18 };
    struct edit_queue queue = {0};
    for (node_id node = 0; node < graph->draft.accounts.count; node++) {
        const struct profile *profile = snapshot_account(&graph->draft, node).profile;
        for (uint32_t i = 0; profile && i < profile->count; i++) {
            edit_queue_add(&queue, profile_topics(profile).ids[i], node, true, 0);
        }
        if (queue.count >= EDITS_AT_ONCE) edit_queue_flush_one_way(&queue, graph, COLUMN_POSTERS);
    }
    edit_queue_flush_one_way(&queue, graph, COLUMN_POSTERS);
    free(queue.edits);
}

enum status graph_restore_finish(struct graph *graph, struct event_counts events,
                                 uint64_t changed_seq, const struct control *control,
                                 struct error *err) {
    graph->draft.events = events;
    graph->draft.seq = events.applied + events.ignored + events.rejected;
    graph->draft.changed_seq = changed_seq;
    for (enum column_name relation = 0; relation < COLUMN_LABELS; relation += 2) {
        TRY(build_reverse(graph, relation, control, err));
    }
    build_posters(graph);
    return STATUS_OK;
}
