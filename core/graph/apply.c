/* What each type of event does. */
#include "core/base/sort.h"
#include "core/graph/edit_queue.h"
#include "core/graph/profile_edit.h"

struct application {
    struct graph *graph;
    const struct change_batch *batch;
    bool *changed; /* By change. */
    bool created;  /* Whether any account has come to exist. */
    /* Follows and unfollows between active accounts wait here, until the batch ends or an account
     * is deleted. Nothing else depends on them. */
    struct edit_queue follows;
    struct edit_queue posters; /* These wait until the batch ends. */
    /* By node: whether it is to end the batch inactive instead of active, or the reverse. Moving a
     * hub's follows is costly, so that is done once however often it flips. NULL until one does. */
    bool *flipped;
};

static enum account_state state_of(const struct graph *graph, node_id node) {
    return (enum account_state)snapshot_account(&graph->draft, node).state;
}

static uint32_t label_of(const struct application *run, const struct change *change) {
    if (change->topic_count == 0 || change->type != EVENT_FOLLOW) return NO_ID;
    topic_id ids[EVENT_MAX_TOPICS];
    for (uint32_t i = 0; i < change->topic_count; i++) {
        ids[i] = run->batch->topics[change->first_topic + i].id;
    }
    sort_u32(ids, change->topic_count);
    return draft_label(run->graph, (struct topic_set){ids, change->topic_count});
}

/* Each of these returns whether it has changed anything so far. */

static bool set_follow(struct application *run, const struct change *change, bool visible) {
    bool present = change->type == EVENT_FOLLOW;
    bool changed = draft_set_label(run->graph, change->user, change->target, label_of(run, change));
    if (!visible) {
        return draft_relate(run->graph, COLUMN_PARKED_FOLLOWING, change->user, change->target,
                            present) ||
               changed;
    }
    edit_queue_add(&run->follows, change->user, change->target, present,
                   (uint32_t)(change - run->batch->changes));
    return changed;
}

static topic_id topic_at(struct topic_set topics, uint32_t index) {
    return index < topics.count ? topics.ids[index] : NO_ID;
}

/* NULL leaves the account without one. */
static void set_profile(struct application *run, node_id node, const struct profile *profile) {
    struct account *account = &draft_cell(run->graph, COLUMN_ACCOUNTS, node)->account;
    struct topic_set before = profile_topics(account->profile ? account->profile : &profile_empty);
    struct topic_set after = profile_topics(profile ? profile : &profile_empty);
    for (uint32_t i = 0, j = 0; i < before.count || j < after.count;) {
        topic_id was = topic_at(before, i);
        topic_id now = topic_at(after, j);
        if (was != now) edit_queue_add(&run->posters, MIN(was, now), node, now < was, 0);
        i += was <= now;
        j += now <= was;
    }
    heap_retire(&run->graph->heap, account->profile);
    account->profile = profile;
}

static bool post(struct application *run, const struct change *change) {
    struct graph *graph = run->graph;
    const struct profile *old = snapshot_account(&graph->draft, change->user).profile;
    set_profile(run, change->user,
                profile_apply(&graph->heap, old, run->batch, change, &graph->draft.topics));
    return true;
}

/* Both directions, and for follows their labels. */
static void remove_all(struct graph *graph, enum column_name relation, node_id node) {
    struct edit_queue queue = {0};
    ID_LIST_FOREACH(other, snapshot_list(&graph->draft, relation, node)) {
        edit_queue_add(&queue, node, other, false, 0);
        if (relation == COLUMN_FOLLOWING || relation == COLUMN_PARKED_FOLLOWING)
            draft_set_label(graph, node, other, NO_ID);
        if (relation == COLUMN_FOLLOWERS || relation == COLUMN_PARKED_FOLLOWERS)
            draft_set_label(graph, other, node, NO_ID);
    }
    edit_queue_flush(&queue, graph, relation, NULL);
    free(queue.edits);
}

static bool erase(struct application *run, node_id node) {
    struct graph *graph = run->graph;
    edit_queue_flush(&run->follows, graph, COLUMN_FOLLOWING, run->changed);
    if (run->flipped) run->flipped[node] = false;
    for (enum column_name relation = 0; relation < COLUMN_LABELS; relation++)
        remove_all(graph, relation, node);
    draft_set_state(graph, node, ACCOUNT_DELETED);
    set_profile(run, node, NULL);
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.deletions++;
    graph->draft.deletions++;
    return true;
}

/* Moves the node's pairs with active accounts from one relation to another. */
static void move_active(struct graph *graph, node_id node, enum column_name from,
                        enum column_name to) {
    struct edit_queue leaving = {0};
    struct edit_queue arriving = {0};
    ID_LIST_FOREACH(other, snapshot_list(&graph->draft, from, node)) {
        if (state_of(graph, other) != ACCOUNT_ACTIVE) continue;
        edit_queue_add(&leaving, node, other, false, 0);
        edit_queue_add(&arriving, node, other, true, 0);
    }
    edit_queue_flush(&leaving, graph, from, NULL);
    edit_queue_flush(&arriving, graph, to, NULL);
    free(leaving.edits);
    free(arriving.edits);
}

static bool set_active(struct application *run, node_id node, bool active) {
    if (run->flipped == NULL)
        run->flipped = mem_zeroed(run->graph->draft.accounts.count, sizeof(bool));
    bool flipped = (state_of(run->graph, node) == ACCOUNT_ACTIVE) != active;
    bool changed = run->flipped[node] != flipped;
    run->flipped[node] = flipped;
    return changed;
}

static void flip(struct graph *graph, node_id node) {
    bool active = state_of(graph, node) == ACCOUNT_ACTIVE;
    enum column_name from = active ? COLUMN_FOLLOWING : COLUMN_PARKED_FOLLOWING;
    enum column_name to = active ? COLUMN_PARKED_FOLLOWING : COLUMN_FOLLOWING;
    draft_set_state(graph, node, active ? ACCOUNT_INACTIVE : ACCOUNT_ACTIVE);
    move_active(graph, node, from, to);
    move_active(graph, node, relation_reverse(from), relation_reverse(to));
}

/* For a change whose accounts exist and differ. `visible` says that they are all active. */
static bool take_effect(struct application *run, const struct change *change, bool visible) {
    enum event_type type = (enum event_type)change->type;
    node_id user = change->user;
    switch (type) {
    case EVENT_FOLLOW:
    case EVENT_UNFOLLOW: return set_follow(run, change, visible);
    case EVENT_POST:
    case EVENT_PROFILE: return post(run, change);
    case EVENT_DELETE: return erase(run, user);
    case EVENT_DEACTIVATE:
    case EVENT_REACTIVATE: return set_active(run, user, type == EVENT_REACTIVATE);
    case EVENT_BLOCK:
    case EVENT_UNBLOCK:
        return draft_relate(run->graph, COLUMN_BLOCKING, user, change->target, type == EVENT_BLOCK);
    case EVENT_DISMISS:
        return draft_relate(run->graph, COLUMN_DISMISSED, user, change->target, true);
    case EVENT_CREATE:
    case EVENT_TYPE_COUNT: break;
    }
    return false;
}

static bool create(struct application *run, node_id node) {
    enum account_state state = state_of(run->graph, node);
    if (state != ACCOUNT_ABSENT && state != ACCOUNT_DELETED) return false;
    draft_set_state(run->graph, node, ACCOUNT_ACTIVE);
    run->created = true;
    return true;
}

/* The state of an account that an event names, which is enough to make it exist. */
static enum account_state mention(struct application *run, node_id node) {
    enum account_state state = state_of(run->graph, node);
    return state == ACCOUNT_ABSENT && create(run, node) ? ACCOUNT_ACTIVE : state;
}

static bool apply_change(struct application *run, const struct change *change) {
    if (change->user == NO_ID) return false;
    if (change->type == EVENT_CREATE) return create(run, change->user);
    enum account_state user = mention(run, change->user);
    enum account_state target = user;
    if (event_type_has_target(change->type)) {
        if (change->target == NO_ID || change->target == change->user) return false;
        target = mention(run, change->target);
    }
    if (user == ACCOUNT_DELETED || target == ACCOUNT_DELETED) return false;
    return take_effect(run, change, user == ACCOUNT_ACTIVE && target == ACCOUNT_ACTIVE);
}

static void apply_all(struct application *run) {
    enum { LOOKAHEAD = 16 };
    const struct change_batch *batch = run->batch;
    const struct column *accounts = &run->graph->draft.columns[COLUMN_ACCOUNTS];
    for (size_t at = 0; at < batch->count; at++) {
        if (at + LOOKAHEAD < batch->count) {
            __builtin_prefetch(column_cell(accounts, batch->changes[at + LOOKAHEAD].user));
            __builtin_prefetch(column_cell(accounts, batch->changes[at + LOOKAHEAD].target));
        }
        run->changed[at] = apply_change(run, &batch->changes[at]);
    }
    edit_queue_flush(&run->follows, run->graph, COLUMN_FOLLOWING, run->changed);
    edit_queue_flush_one_way(&run->posters, run->graph, COLUMN_POSTERS);
    for (size_t at = 0; run->flipped && at < batch->count; at++) {
        node_id user = batch->changes[at].user;
        if (user == NO_ID || !run->flipped[user]) continue;
        run->flipped[user] = false;
        flip(run->graph, user);
    }
}

/* Blocks and dismissals are applied when a query is answered, and no computed result holds them. */
static bool outdates_results(enum event_type type) {
    return type != EVENT_BLOCK && type != EVENT_UNBLOCK && type != EVENT_DISMISS;
}

struct event_counts graph_apply(struct graph *graph, const struct change_batch *batch) {
    struct application run = {
        .graph = graph, .batch = batch, .changed = mem_zeroed(batch->count, sizeof(bool))};
    apply_all(&run);
    struct event_counts counts = {.ignored = batch->ignored, .rejected = batch->rejected};
    bool outdated = run.created;
    bool applied = false;
    for (size_t at = 0; at < batch->count; at++) {
        applied |= run.changed[at];
        outdated |= run.changed[at] && outdates_results(batch->changes[at].type);
        if (at + 1 < batch->count && batch->changes[at + 1].continues) continue;
        counts.applied += applied;
        counts.ignored += !applied;
        applied = false;
    }
    free(run.changed);
    free(run.flipped);
    free(run.follows.edits);
    free(run.posters.edits);

    struct snapshot *draft = &graph->draft;
    draft->events.applied += counts.applied;
    draft->events.ignored += counts.ignored;
    draft->events.rejected += counts.rejected;
    draft->seq += counts.applied + counts.ignored + counts.rejected;
    if (outdated) draft->changed_seq = draft->seq;
    return counts;
}
