/* What each type of event does. Every function returns whether it changed anything. */
#include "core/base/sort.h"
#include "core/graph/draft.h"
#include "core/graph/profile_edit.h"

static enum account_state state_of(const struct graph *graph, node_id node) {
    return (enum account_state)snapshot_account(&graph->draft, node).state;
}

/* Where a follow between the two belongs. */
static enum column_name follow_relation(const struct graph *graph, node_id user, node_id target) {
    bool visible =
        state_of(graph, user) == ACCOUNT_ACTIVE && state_of(graph, target) == ACCOUNT_ACTIVE;
    return visible ? COLUMN_FOLLOWING : COLUMN_PARKED_FOLLOWING;
}

static uint32_t label_of(struct graph *graph, const struct change_batch *batch,
                         const struct change *change) {
    if (change->topic_count == 0) return NO_ID;
    topic_id ids[EVENT_MAX_TOPICS];
    for (uint32_t i = 0; i < change->topic_count; i++) {
        ids[i] = batch->topics[change->first_topic + i].id;
    }
    sort_u32(ids, change->topic_count);
    return draft_label(graph, (struct topic_set){ids, change->topic_count});
}

static bool follow(struct graph *graph, node_id user, node_id target, uint32_t label) {
    bool linked = draft_link(graph, follow_relation(graph, user, target), user, target);
    return draft_set_label(graph, user, target, label) || linked;
}

static bool unfollow(struct graph *graph, node_id user, node_id target) {
    draft_set_label(graph, user, target, NO_ID);
    return draft_unlink(graph, follow_relation(graph, user, target), user, target);
}

static bool post(struct graph *graph, const struct change_batch *batch,
                 const struct change *change) {
    struct account *account = &draft_cell(graph, COLUMN_ACCOUNTS, change->user)->account;
    const struct profile *old = account->profile;
    account->profile = profile_apply(&graph->heap, old, batch, change, &graph->draft.topics);
    heap_retire(&graph->heap, old);
    return true;
}

static bool erase(struct graph *graph, node_id node) {
    for (enum column_name relation = 0; relation < COLUMN_LABELS; relation++) {
        struct id_list list = draft_detach(graph, relation, node);
        if (relation == COLUMN_FOLLOWERS || relation == COLUMN_PARKED_FOLLOWERS) {
            ID_LIST_FOREACH(follower, list) draft_set_label(graph, follower, node, NO_ID);
        }
        list_retire(&graph->heap, list);
    }
    struct id_list labels = snapshot_labels(&graph->draft, node).pairs;
    if (labels.count) draft_cell(graph, COLUMN_LABELS, node)->list = (struct id_list){0};
    list_retire(&graph->heap, labels);

    draft_set_state(graph, node, ACCOUNT_DELETED);
    struct account *account = &draft_cell(graph, COLUMN_ACCOUNTS, node)->account;
    heap_retire(&graph->heap, account->profile);
    account->profile = NULL;
    account->deletions++;
    graph->draft.deletions++;
    return true;
}

/* Moves the account's follows, both ways, to where its new state puts them. */
static bool change_state(struct graph *graph, node_id node, enum account_state state) {
    if (state_of(graph, node) == state) return false;
    enum column_name from = state == ACCOUNT_ACTIVE ? COLUMN_PARKED_FOLLOWING : COLUMN_FOLLOWING;
    draft_set_state(graph, node, state);
    struct id_list targets = draft_detach(graph, from, node);
    struct id_list followers = draft_detach(graph, relation_reverse(from), node);
    ID_LIST_FOREACH(target, targets) {
        draft_link(graph, follow_relation(graph, node, target), node, target);
    }
    ID_LIST_FOREACH(follower, followers) {
        draft_link(graph, follow_relation(graph, follower, node), follower, node);
    }
    list_retire(&graph->heap, targets);
    list_retire(&graph->heap, followers);
    return true;
}

static bool bring_into_being(struct graph *graph, node_id node) {
    if (state_of(graph, node) != ACCOUNT_ABSENT) return false;
    draft_set_state(graph, node, ACCOUNT_ACTIVE);
    return true;
}

/* For a change whose accounts exist and differ. */
static bool take_effect(struct graph *graph, const struct change_batch *batch,
                        const struct change *change) {
    node_id user = change->user;
    node_id target = change->target;
    switch ((enum event_type)change->type) {
    case EVENT_FOLLOW: return follow(graph, user, target, label_of(graph, batch, change));
    case EVENT_UNFOLLOW: return unfollow(graph, user, target);
    case EVENT_POST:
    case EVENT_PROFILE: return post(graph, batch, change);
    case EVENT_DELETE: return erase(graph, user);
    case EVENT_DEACTIVATE: return change_state(graph, user, ACCOUNT_INACTIVE);
    case EVENT_REACTIVATE: return change_state(graph, user, ACCOUNT_ACTIVE);
    case EVENT_BLOCK: return draft_link(graph, COLUMN_BLOCKING, user, target);
    case EVENT_UNBLOCK: return draft_unlink(graph, COLUMN_BLOCKING, user, target);
    case EVENT_DISMISS: return draft_link(graph, COLUMN_DISMISSED, user, target);
    case EVENT_CREATE:
    case EVENT_TYPE_COUNT: break;
    }
    return false;
}

/* Sets *stale when computed results no longer hold, which blocks and dismissals do not cause. */
static bool apply_change(struct graph *graph, const struct change_batch *batch,
                         const struct change *change, bool *stale) {
    enum event_type type = (enum event_type)change->type;
    node_id user = change->user;
    if (user == NO_ID) return false;
    bool created = bring_into_being(graph, user);
    *stale |= created;
    if (type == EVENT_CREATE && state_of(graph, user) == ACCOUNT_DELETED) {
        draft_set_state(graph, user, ACCOUNT_ACTIVE);
        *stale = created = true;
    }
    if (type == EVENT_CREATE) return created;
    if (event_type_has_target(type)) {
        if (change->target == NO_ID || change->target == user) return false;
        *stale |= bring_into_being(graph, change->target);
        if (state_of(graph, change->target) == ACCOUNT_DELETED) return false;
    }
    if (state_of(graph, user) == ACCOUNT_DELETED) return false;
    bool changed = take_effect(graph, batch, change);
    *stale |= changed && type != EVENT_BLOCK && type != EVENT_UNBLOCK && type != EVENT_DISMISS;
    return changed;
}

/* A follow reads two cells, and through each perhaps an index of spans and then a span: a chain of
 * cache misses on a large graph. Each link is started a few changes before the next is needed. */
enum prefetch_stage { FETCH_SPAN = 1, FETCH_LIST, FETCH_CELL };
enum { PREFETCH_STEP = 8, CACHE_LINE_BYTES = 64 };

static void prefetch_bytes(const void *start, size_t size) {
    for (size_t at = 0; at < size; at += CACHE_LINE_BYTES)
        __builtin_prefetch((const char *)start + at);
    __builtin_prefetch((const char *)start + size - 1);
}

static void prefetch_list(const struct snapshot *draft, enum column_name name, node_id owner,
                          node_id id, enum prefetch_stage stage) {
    const struct column_page *page = column_page(&draft->columns[name], owner);
    const union cell *cell = &page->cells[owner % COLUMN_PAGE_CELLS];
    if (stage == FETCH_CELL) {
        prefetch_bytes(heap_header(page), sizeof(struct block_header) + sizeof *page);
        __builtin_prefetch(column_cell(&draft->columns[COLUMN_ACCOUNTS], owner));
    } else if (stage == FETCH_LIST) {
        __builtin_prefetch(cell->list.data);
    } else if (cell->list.count) {
        struct id_span span = id_list_span(cell->list, id_list_find_span(cell->list, id));
        prefetch_bytes(heap_header(span.ids), sizeof(struct block_header) + span.count * sizeof id);
    }
}

static void prefetch_ahead(const struct snapshot *draft, const struct change_batch *batch,
                           size_t at) {
    for (enum prefetch_stage stage = FETCH_SPAN; stage <= FETCH_CELL; stage++) {
        size_t ahead = at + (size_t)stage * PREFETCH_STEP;
        if (ahead >= batch->count) return;
        const struct change *change = &batch->changes[ahead];
        if (change->type != EVENT_FOLLOW && change->type != EVENT_UNFOLLOW) continue;
        prefetch_list(draft, COLUMN_FOLLOWING, change->user, change->target, stage);
        prefetch_list(draft, COLUMN_FOLLOWERS, change->target, change->user, stage);
    }
}

struct event_counts graph_apply(struct graph *graph, const struct change_batch *batch) {
    struct snapshot *draft = &graph->draft;
    struct event_counts counts = {.ignored = batch->ignored, .rejected = batch->rejected};
    bool stale = false;
    bool applied = false;
    for (size_t at = 0; at < batch->count; at++) {
        prefetch_ahead(draft, batch, at);
        applied |= apply_change(graph, batch, &batch->changes[at], &stale);
        if (at + 1 < batch->count && batch->changes[at + 1].continues) continue;
        counts.applied += applied;
        counts.ignored += !applied;
        applied = false;
    }
    draft->events.applied += counts.applied;
    draft->events.ignored += counts.ignored;
    draft->events.rejected += counts.rejected;
    draft->seq += counts.applied + counts.ignored + counts.rejected;
    if (stale) draft->changed_seq = draft->seq;
    return counts;
}
