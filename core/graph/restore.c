#include "core/graph/restore.h"

#include "core/graph/edit_queue.h"
#include "core/graph/profile_edit.h"

bool graph_restore_name(struct graph *graph, enum name_kind kind, struct text name) {
    struct dictionary_builder *names = &graph->names[kind];
    uint32_t next = names->view->count;
    if (dictionary_intern(&graph->heap, names, name) != next) return false;
    if (kind == NAME_ACCOUNT) draft_delete_reclaimed(graph, next);
    return true;
}

void graph_restore_account(struct graph *graph, node_id node, enum account_state state,
                           uint32_t deletions) {
    draft_set_state(graph, node, state);
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.life =
        deletions * ACCOUNT_STATE_BOUND + state;
    graph->draft.deletions += deletions;
}

void graph_restore_list(struct graph *graph, enum column_name relation, node_id node,
                        const node_id *ids, uint32_t count) {
    if (count == 0) return;
    draft_cell(graph, relation, node)->list =
        list_build(&graph->heap, draft_layout(graph, relation), ids, count);
    if (relation == COLUMN_FOLLOWING) graph->draft.follow_count += count;
}

void graph_restore_label(struct graph *graph, node_id user, node_id target,
                         struct topic_set topics) {
    draft_set_label(graph, user, target, draft_label(graph, topics));
}

void graph_restore_profile(struct graph *graph, node_id node, uint64_t posts, int64_t latest_ms,
                           const struct weighted_topic *topics, uint32_t count) {
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.profile =
        profile_build(&graph->heap, posts, latest_ms, topics, count);
}

void graph_restore_activity(struct graph *graph, node_id node, uint32_t first_seen,
                            struct gained_counts gained, struct made_counts made) {
    draft_set_first_seen(graph, node, first_seen);
    draft_set_counts(graph, node, gained, made);
}

void graph_restore_attributes(struct graph *graph, node_id node, struct id_block attributes) {
    /* The lists of holders are built at the end, all at once. */
    struct list_edit edits[2];
    struct edit_queue discarded = {.edits = edits, .capacity = COUNT_OF(edits)};
    draft_set_attributes(graph, &discarded, node, attributes);
}

void graph_restore_records(struct graph *graph, enum column_name column, node_id node,
                           const void *records, uint32_t count) {
    draft_set_records(graph, column, node, records, count);
}

void graph_restore_timeline(struct graph *graph, const struct event_clock *clock,
                            const struct feedback *feedback, struct recent_log follows,
                            struct recent_log posts) {
    struct snapshot *draft = &graph->draft;
    draft->clock = *clock;
    draft->feedback = *feedback;
    draft->recent_follows.floor = follows.floor;
    draft->recent_posts.floor = posts.floor;
    for (uint32_t i = 0; i < follows.count; i++) {
        draft_log(graph, &draft->recent_follows, follows.entries[i]);
    }
    for (uint32_t i = 0; i < posts.count; i++) {
        draft_log(graph, &draft->recent_posts, posts.entries[i]);
    }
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
        graph_restore_list(graph, relation_table[t->relation].reverse, node, t->sources + start,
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

/* Builds the lists of accounts by topic and by set of attributes. */
static void build_indexes(struct graph *graph) {
    struct edit_queue posters = {0};
    struct edit_queue holders = {0};
    /* Format 1 stored no clock, and its only times are those of the latest posts. */
    bool sets_clock = graph->draft.clock.now == 0;
    uint32_t count = graph->draft.accounts.count;
    for (node_id node = 0; node < count; node++) {
        struct account account = snapshot_account(&graph->draft, node);
        const struct profile *profile = account.profile ? account.profile : &profile_empty;
        for (uint32_t i = 0; i < profile->count; i++) {
            edit_queue_add(&posters, profile_topics(profile).ids[i], node, true, 0);
        }
        if (account.attribute_set) edit_queue_add(&holders, account.attribute_set, node, true, 0);
        if (sets_clock) draft_advance_clock(graph, node, seconds_from_ms(profile->latest_ms));
        if (posters.count + holders.count >= EDIT_QUEUE_LONG || node + 1 == count) {
            edit_queue_flush_one_way(&posters, graph, COLUMN_POSTERS);
            edit_queue_flush_one_way(&holders, graph, COLUMN_SET_HOLDERS);
        }
    }
    free(posters.edits);
    free(holders.edits);
}

/* The first lists were restored before the graph proved large. */
static void pack_first_lists(struct graph *graph) {
    struct list_layout layout = draft_layout(graph, COLUMN_FOLLOWING);
    uint64_t follows = 0;
    for (node_id node = 0; layout.packed && follows < graph->pack_from; node++) {
        uint32_t count = snapshot_following(&graph->draft, node).count;
        if (count == 0) continue;
        list_rewrite(&graph->heap, &draft_cell(graph, COLUMN_FOLLOWING, node)->list, layout, NULL);
        follows += count;
    }
}

enum status graph_restore_finish(struct graph *graph, struct event_counts events,
                                 uint64_t changed_seq, const struct control *control,
                                 struct error *err) {
    graph->draft.events = events;
    graph->draft.seq = events.applied + events.ignored + events.rejected;
    graph->draft.changed_seq = changed_seq;
    pack_first_lists(graph);
    for (int name = 0; name < RELATION_COUNT; name++) {
        if (relation_table[name].stored) TRY(build_reverse(graph, name, control, err));
    }
    build_indexes(graph);
    return STATUS_OK;
}
