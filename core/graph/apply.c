/* What each type of event does.
 *
 * A batch takes two passes. The first changes accounts and relations, and queues the follows, which
 * are then made together in order of account. The second goes through the same changes in order of
 * arrival, now knowing which follows were new, and records what depends on time. */
#include "core/base/sort.h"
#include "core/graph/activity.h"
#include "core/graph/contacts.h"
#include "core/graph/edit_queue.h"
#include "core/graph/profile_edit.h"

/* A follow made again this soon after its unfollow is not a gain. */
enum { REFOLLOW_SECONDS = 30 * DAY_SECONDS };

enum { LOOKAHEAD = 16 };

/* What the first pass found out about a change. */
enum {
    OUTCOME_VALID = 1, /* Its accounts exist and differ. */
    OUTCOME_CHANGED = 2,
    OUTCOME_CREATED_USER = 4,
    OUTCOME_CREATED_TARGET = 8,
    OUTCOME_PARKED = 16, /* A follow with an inactive end, which is not queued. */
};

struct application {
    struct graph *graph;
    const struct change_batch *batch;
    uint8_t *outcomes;         /* By change. */
    uint8_t *item_outcomes;    /* By item, for the targets of impressions. NULL until one. */
    bool *edge_changed;        /* By change: whether it added or removed a follow. */
    uint32_t *times;           /* By change: the time at which to count a follow, or 0. */
    bool times_queued;         /* Whether any follow with such a time awaits its second pass. */
    bool activity_queued;      /* The same for an event that replaces counts. */
    size_t recorded;           /* The changes before this one have had their second pass. */
    bool created;              /* Whether any account has come to exist. */
    struct edit_queue follows; /* Between active accounts. They wait for the second pass. */
    struct edit_queue posters; /* These two wait for the end of the batch, or a cut. */
    struct edit_queue holders;
    /* By node: whether it is to end the batch inactive instead of active, or the reverse. Moving a
     * hub's follows is costly, so that is done once however often it flips. NULL until one does. */
    bool *flipped;
};

/* Returns the new state. */
static enum account_state create(struct application *run, node_id node) {
    draft_set_state(run->graph, node, ACCOUNT_ACTIVE);
    run->created = true;
    return ACCOUNT_ACTIVE;
}

/* The second pass. */

static inline void note_seen(struct graph *graph, node_id node, uint32_t time) {
    /* The first test spares a live stream a cache miss for each account. */
    if (time < graph->latest_first_seen && time < snapshot_first_seen(&graph->draft, node)) {
        draft_set_first_seen(graph, node, time);
    }
}

/* For a new follow with a time. Returns whether it is to be counted as gained now. */
static bool record_follow(struct graph *graph, const struct change *change, uint32_t time) {
    const struct snapshot *draft = &graph->draft;
    if (!change->restores && snapshot_list(draft, COLUMN_SHOWN, change->user).count) {
        draft_accept_impression(graph, change->user, change->target, time);
    }
    if (!change->restores && snapshot_list(draft, COLUMN_UNFOLLOWED, change->user).count) {
        const struct contact *unfollow =
            snapshot_find_contact(draft, COLUMN_UNFOLLOWED, change->user, change->target);
        if (unfollow && time < (uint64_t)unfollow->time + REFOLLOW_SECONDS) return false;
    }
    return draft_log_follow(graph, change->user, change->target, time, change->restores);
}

static void record_impressions(struct application *run, const struct change *change,
                               uint32_t time) {
    struct graph *graph = run->graph;
    struct contact contact = {.time = time, .weight = 1};
    contact.surface = draft_surface(graph, change->tag);
    if (change->restores) {
        contact.weight = (float)change_value(run->batch, change, SHOWN_WEIGHT);
        contact.accepted = change_value(run->batch, change, SHOWN_ACCEPTED) != 0;
    }
    uint32_t room = CONTACTS_KEPT;
    for (size_t i = change->first_item; i < change->first_item + change->item_count; i++) {
        if (!(run->item_outcomes[i] & OUTCOME_VALID)) continue;
        contact.other = run->batch->items[i];
        if (run->item_outcomes[i] & OUTCOME_CREATED_TARGET) {
            draft_set_first_seen(graph, contact.other, time);
        }
        /* The tail of a long list must not push out its head, which is what people see. */
        if (room == 0) continue;
        room--;
        bool is_new =
            draft_add_contact(graph, COLUMN_SHOWN, change->user, contact, change->restores);
        graph->draft.feedback.surfaces[contact.surface].shown += is_new && !change->restores;
    }
}

static void restore_activity(struct application *run, const struct change *change) {
    double values[ACTIVITY_VALUE_COUNT];
    for (uint32_t i = 0; i < ACTIVITY_VALUE_COUNT; i++) {
        values[i] = change_value(run->batch, change, i);
    }
    struct activity activity = {.made_2d = (float)values[ACTIVITY_MADE],
                                .made_30d = (float)values[ACTIVITY_MADE + 1],
                                .last_gained = (uint32_t)values[ACTIVITY_LAST_GAINED],
                                .last_follow = (uint32_t)values[ACTIVITY_LAST_FOLLOW]};
    for (int i = 0; i < HALF_LIFE_COUNT; i++) {
        activity.gained[i] = (float)values[ACTIVITY_GAINED + i];
    }
    /* The clock goes first, or the follows that it lets count would be added to these. */
    draft_advance_clock(run->graph, change->user, activity.last_follow);
    draft_set_activity(run->graph, change->user, &activity);
    draft_set_first_seen(run->graph, change->user, (uint32_t)values[ACTIVITY_FIRST_SEEN]);
}

static void record_change(struct application *run, size_t at) {
    struct graph *graph = run->graph;
    const struct change *change = &run->batch->changes[at];
    uint8_t outcome = run->outcomes[at];
    uint32_t time = seconds_from_ms(change->time_ms);
    uint32_t time_or_clock = time ? time : snapshot_clock(&graph->draft);
    if (outcome & OUTCOME_CREATED_USER) draft_set_first_seen(graph, change->user, time_or_clock);
    if (outcome & OUTCOME_CREATED_TARGET)
        draft_set_first_seen(graph, change->target, time_or_clock);
    if (!(outcome & OUTCOME_VALID)) return;
    if (time) {
        note_seen(graph, change->user, time);
        if (event_type_has_target(change->type)) note_seen(graph, change->target, time);
        if (event_type_moves_clock(change->type)) draft_advance_clock(graph, change->user, time);
    }
    struct contact contact = {.other = change->target, .time = time_or_clock, .weight = 1};
    switch ((enum event_type)change->type) {
    case EVENT_FOLLOW:
        if (!time || !run->edge_changed[at]) break;
        if (outcome & OUTCOME_PARKED && run->times[at]) draft_count_made(graph, change->user, time);
        if (!record_follow(graph, change, time)) run->times[at] = 0;
        if (outcome & OUTCOME_PARKED && run->times[at])
            draft_count_gained(graph, change->target, time);
        break;
    case EVENT_UNFOLLOW:
    case EVENT_UNFOLLOWED:
        if (change->type == EVENT_UNFOLLOW && (!run->edge_changed[at] || change->restores)) break;
        draft_add_contact(graph, COLUMN_UNFOLLOWED, change->user, contact, true);
        break;
    case EVENT_POST:
        for (uint32_t i = 0; time && i < MIN(change->item_count, RECENT_TOPICS_PER_POST); i++) {
            struct recent_entry entry = {.user = change->user,
                                         .target = run->batch->items[change->first_item + i],
                                         .time = time,
                                         .user_generation =
                                             snapshot_generation(&graph->draft, change->user)};
            draft_log(graph, &graph->draft.recent_posts, entry);
        }
        break;
    case EVENT_INTERACT:
        if (change->restores) contact.weight = (float)change_value(run->batch, change, 0);
        draft_add_contact(graph, COLUMN_INTERACTS_WITH, change->user, contact, change->restores);
        contact.other = change->user;
        draft_add_contact(graph, COLUMN_INTERACTED_BY, change->target, contact, change->restores);
        break;
    case EVENT_SHOWN: record_impressions(run, change, contact.time); break;
    case EVENT_ACTIVITY: restore_activity(run, change); break;
    default: break;
    }
}

/* Starts fetching what the second pass will read for two later changes: the cells of the further
 * one, and the lists of the nearer. Forced inline, because GCC drops a call that only prefetches.
 */
__attribute__((always_inline)) static inline void
prefetch_records(const struct graph *graph, const struct change *far, const struct change *near) {
    const struct snapshot *draft = &graph->draft;
    const struct column *accounts = &draft->columns[COLUMN_ACCOUNTS];
    if (far->time_ms && draft->deletions) { /* For their generations. */
        snapshot_prefetch(draft, COLUMN_ACCOUNTS, far->user);
        snapshot_prefetch(draft, COLUMN_ACCOUNTS, far->target);
    }
    if (far->time_ms && far->time_ms < (int64_t)graph->latest_first_seen * 1000) {
        __builtin_prefetch(column_page(accounts, far->user)->first_seen);
        __builtin_prefetch(column_page(accounts, far->target)->first_seen);
    }
    if (far->type == EVENT_SHOWN || (far->type == EVENT_FOLLOW && far->time_ms)) {
        snapshot_prefetch(draft, COLUMN_SHOWN, far->user);
        snapshot_prefetch(draft, COLUMN_UNFOLLOWED, far->user);
    } else if (far->type == EVENT_INTERACT) {
        snapshot_prefetch(draft, COLUMN_INTERACTS_WITH, far->user);
        snapshot_prefetch(draft, COLUMN_INTERACTED_BY, far->target);
    }
    struct contacts lists[2] = {0};
    if (near->type == EVENT_SHOWN) lists[0] = snapshot_contacts(draft, COLUMN_SHOWN, near->user);
    if (near->type == EVENT_INTERACT) {
        lists[0] = snapshot_contacts(draft, COLUMN_INTERACTS_WITH, near->user);
        lists[1] = snapshot_contacts(draft, COLUMN_INTERACTED_BY, near->target);
    }
    for (int side = 0; side < 2 && lists[0].count + lists[1].count; side++) {
        for (uint32_t i = 0; i < lists[side].count; i += 4)
            __builtin_prefetch(&lists[side].items[i]);
    }
}

/* Makes the queued follows, and gives the changes before `end` their second pass. */
static void record_up_to(struct application *run, size_t end) {
    const struct change *changes = run->batch->changes;
    const uint32_t *times = run->times_queued ? run->times : NULL;
    edit_queue_flush_following(&run->follows, run->graph, run->edge_changed, times);
    for (size_t at = run->recorded; at < end; at++) {
        if (at + LOOKAHEAD < end)
            prefetch_records(run->graph, &changes[at + LOOKAHEAD], &changes[at + LOOKAHEAD / 2]);
        record_change(run, at);
    }
    edit_queue_flush_followers(&run->follows, run->graph, times);
    run->recorded = end;
    run->times_queued = false;
    run->activity_queued = false;
}

/* The first pass. Functions that return a bool say whether they changed anything. */

static bool set_follow(struct application *run, size_t at, bool visible) {
    const struct change *change = &run->batch->changes[at];
    bool present = change->type == EVENT_FOLLOW;
    if (present && !change->restores && change->time_ms > 0) {
        if (run->activity_queued) record_up_to(run, at);
        run->times[at] = seconds_from_ms(change->time_ms);
        run->times_queued = true;
    }
    if (visible) {
        edit_queue_add(&run->follows, change->user, change->target, present, (uint32_t)at);
    } else {
        run->outcomes[at] |= OUTCOME_PARKED;
        run->edge_changed[at] = draft_relate(run->graph, COLUMN_PARKED_FOLLOWING, change->user,
                                             change->target, present);
    }
    if (present && change->keeps_label) return false;
    uint32_t label = NO_ID;
    if (present && change->item_count) {
        topic_id ids[EVENT_MAX_TOPICS];
        memcpy(ids, run->batch->items + change->first_item, change->item_count * sizeof *ids);
        sort_u32(ids, change->item_count);
        label = draft_label(run->graph, (struct topic_set){ids, change->item_count});
    }
    return draft_set_label(run->graph, change->user, change->target, label);
}

static topic_id topic_at(struct topic_set topics, uint32_t index) {
    return index < topics.count ? topics.ids[index] : NO_ID;
}

/* NULL leaves the account without one. */
static void set_profile(struct application *run, node_id node, const struct profile *profile) {
    struct account_cell *account = &draft_cell(run->graph, COLUMN_ACCOUNTS, node)->account;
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
    /* Posts with thousands of topics would otherwise queue far more than the batch's own size. */
    if (run->posters.count >= EDIT_QUEUE_LONG) {
        edit_queue_flush_one_way(&run->posters, run->graph, COLUMN_POSTERS);
    }
}

static void erase(struct application *run, size_t at) {
    struct graph *graph = run->graph;
    node_id node = run->batch->changes[at].user;
    record_up_to(run, at + 1);
    if (run->flipped) run->flipped[node] = false;
    struct edit_queue queue = {0};
    for (int name = 0; name < RELATION_COUNT; name++) {
        const struct relation *relation = &relation_table[name];
        ID_LIST_FOREACH(other, snapshot_list(&graph->draft, name, node)) {
            edit_queue_add(&queue, node, other, false, 0);
            if (relation->event != EVENT_FOLLOW) continue;
            draft_set_label(graph, relation->stored ? node : other, relation->stored ? other : node,
                            NO_ID);
        }
        edit_queue_flush(&queue, graph, name);
    }
    free(queue.edits);
    for (enum column_name name = COLUMN_FIRST_RECORDS; name < SNAPSHOT_COLUMN_COUNT; name++) {
        draft_set_records(graph, name, node, NULL, 0);
    }
    draft_set_attributes(graph, &run->holders, node, (struct id_block){0});
    draft_set_activity(graph, node, &(struct activity){0});
    draft_set_first_seen(graph, node, 0);
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        struct clock_leader *leader = &graph->draft.clock.leaders[i];
        if (leader->node == node) leader->node = NO_ID;
    }
    draft_set_state(graph, node, ACCOUNT_DELETED);
    set_profile(run, node, NULL);
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.life += ACCOUNT_STATE_BOUND;
    graph->draft.deletions++;
}

/* Moves the node's pairs with active accounts from one relation to another. */
static void move_active(struct graph *graph, node_id node, enum column_name from,
                        enum column_name to) {
    struct edit_queue leaving = {0};
    struct edit_queue arriving = {0};
    ID_LIST_FOREACH(other, snapshot_list(&graph->draft, from, node)) {
        if (draft_state(graph, other) != ACCOUNT_ACTIVE) continue;
        edit_queue_add(&leaving, node, other, false, 0);
        edit_queue_add(&arriving, node, other, true, 0);
    }
    edit_queue_flush(&leaving, graph, from);
    edit_queue_flush(&arriving, graph, to);
    free(leaving.edits);
    free(arriving.edits);
}

static bool set_active(struct application *run, node_id node, bool active) {
    if (run->flipped == NULL)
        run->flipped = mem_zeroed(run->graph->draft.accounts.count, sizeof(bool));
    bool flipped = (draft_state(run->graph, node) == ACCOUNT_ACTIVE) != active;
    bool changed = run->flipped[node] != flipped;
    run->flipped[node] = flipped;
    return changed;
}

static void flip(struct graph *graph, node_id node) {
    bool active = draft_state(graph, node) == ACCOUNT_ACTIVE;
    enum column_name from = active ? COLUMN_FOLLOWING : COLUMN_PARKED_FOLLOWING;
    enum column_name to = active ? COLUMN_PARKED_FOLLOWING : COLUMN_FOLLOWING;
    draft_set_state(graph, node, active ? ACCOUNT_INACTIVE : ACCOUNT_ACTIVE);
    move_active(graph, node, from, to);
    move_active(graph, node, relation_table[from].reverse, relation_table[to].reverse);
}

/* Notes which targets are valid, because one may be created again before the second pass. */
static bool mention_shown(struct application *run, const struct change *change) {
    if (run->item_outcomes == NULL) run->item_outcomes = mem_zeroed(run->batch->item_count, 1);
    bool any = false;
    for (size_t i = change->first_item; i < change->first_item + change->item_count; i++) {
        node_id target = run->batch->items[i];
        if (draft_state(run->graph, target) == ACCOUNT_ABSENT) {
            create(run, target);
            run->item_outcomes[i] = OUTCOME_CREATED_TARGET;
        }
        if (target == change->user || draft_state(run->graph, target) == ACCOUNT_DELETED) continue;
        run->item_outcomes[i] |= OUTCOME_VALID;
        any = true;
    }
    return any;
}

/* For a change whose accounts exist and differ. `visible` says that they are all active. */
static bool take_effect(struct application *run, size_t at, bool visible) {
    struct graph *graph = run->graph;
    const struct change *change = &run->batch->changes[at];
    enum event_type type = (enum event_type)change->type;
    node_id user = change->user;
    switch (type) {
    case EVENT_FOLLOW:
    case EVENT_UNFOLLOW: return set_follow(run, at, visible);
    case EVENT_POST:
    case EVENT_PROFILE:
        set_profile(run, user,
                    profile_apply(&graph->heap, snapshot_account(&graph->draft, user).profile,
                                  run->batch, change, &graph->draft.topics));
        return true;
    case EVENT_CREATE: return run->outcomes[at] & OUTCOME_CREATED_USER;
    case EVENT_DELETE: erase(run, at); return true;
    case EVENT_DEACTIVATE:
    case EVENT_REACTIVATE: return set_active(run, user, type == EVENT_REACTIVATE);
    case EVENT_BLOCK:
    case EVENT_UNBLOCK:
        return draft_relate(graph, COLUMN_BLOCKING, user, change->target, type == EVENT_BLOCK);
    case EVENT_DISMISS: return draft_relate(graph, COLUMN_DISMISSED, user, change->target, true);
    case EVENT_ATTRIBUTES:
        return draft_change_attributes(graph, &run->holders, run->batch, change) ||
               run->outcomes[at] & OUTCOME_CREATED_USER;
    case EVENT_HIDE: return draft_change_hold(graph, change);
    case EVENT_UNHIDE: {
        bool undismissed = change->tag == NO_ID &&
                           draft_relate(graph, COLUMN_DISMISSED, user, change->target, false);
        return draft_change_hold(graph, change) || undismissed;
    }
    case EVENT_SHOWN: return mention_shown(run, change);
    case EVENT_INTERACT:
    case EVENT_UNFOLLOWED: return true;
    case EVENT_ACTIVITY:
        /* Follows are counted out of order, so they must not share a pass with this. */
        if (run->times_queued) record_up_to(run, at);
        run->activity_queued = true;
        return true;
    case EVENT_FEEDBACK:
    case EVENT_TYPE_COUNT: break;
    }
    return false;
}

/* Totals only rise, so that loading an export twice changes nothing. */
static bool restore_feedback(struct application *run, const struct change *change) {
    uint8_t index = draft_surface(run->graph, change->tag);
    struct surface *surface = &run->graph->draft.feedback.surfaces[index];
    struct surface old = *surface;
    surface->shown = MAX(old.shown, (uint64_t)change_value(run->batch, change, FEEDBACK_SHOWN));
    surface->accepted =
        MAX(old.accepted, (uint64_t)change_value(run->batch, change, FEEDBACK_ACCEPTED));
    return surface->shown != old.shown || surface->accepted != old.accepted;
}

static void apply_change(struct application *run, size_t at) {
    const struct change *change = &run->batch->changes[at];
    uint8_t *outcome = &run->outcomes[at];
    if (change->type == EVENT_FEEDBACK) {
        record_up_to(run, at);
        if (restore_feedback(run, change)) *outcome = OUTCOME_CHANGED;
        return;
    }
    if (change->user == NO_ID) return;
    /* Naming an account is enough to make it exist. */
    enum account_state user = draft_state(run->graph, change->user);
    if (user == ACCOUNT_ABSENT || (user == ACCOUNT_DELETED && change->type == EVENT_CREATE)) {
        user = create(run, change->user);
        *outcome |= OUTCOME_CREATED_USER;
    }
    enum account_state target = user;
    if (event_type_has_target(change->type)) {
        if (change->target == NO_ID || change->target == change->user) return;
        target = draft_state(run->graph, change->target);
        if (target == ACCOUNT_ABSENT) {
            target = create(run, change->target);
            *outcome |= OUTCOME_CREATED_TARGET;
        }
    }
    if (user == ACCOUNT_DELETED || target == ACCOUNT_DELETED) return;
    *outcome |= OUTCOME_VALID;
    if (take_effect(run, at, user == ACCOUNT_ACTIVE && target == ACCOUNT_ACTIVE)) {
        *outcome |= OUTCOME_CHANGED;
    }
}

/* Leaves the draft whole, with the changes before `end` applied. */
static void apply_range(struct application *run, size_t begin, size_t end) {
    const struct change *changes = run->batch->changes;
    for (size_t at = begin; at < end; at++) {
        if (at + LOOKAHEAD < end && changes[at + LOOKAHEAD].type == EVENT_POST) {
            snapshot_prefetch(&run->graph->draft, COLUMN_ACCOUNTS, changes[at + LOOKAHEAD].user);
        }
        apply_change(run, at);
    }
    record_up_to(run, end);
    edit_queue_flush_one_way(&run->posters, run->graph, COLUMN_POSTERS);
    edit_queue_flush_one_way(&run->holders, run->graph, COLUMN_SET_HOLDERS);
    for (size_t at = begin; run->flipped && at < end; at++) {
        node_id user = changes[at].user;
        if (user == NO_ID || !run->flipped[user]) continue;
        run->flipped[user] = false;
        flip(run->graph, user);
    }
}

struct event_counts graph_apply(struct graph *graph, const struct change_batch *batch) {
    struct application run = {.graph = graph,
                              .batch = batch,
                              .outcomes = mem_zeroed(batch->count, sizeof(uint8_t)),
                              .times = mem_zeroed(batch->count, sizeof(uint32_t)),
                              .edge_changed = mem_zeroed(batch->count, sizeof(bool))};
    struct snapshot *draft = &graph->draft;
    draft->node_count = draft->accounts.count;
    const struct graph_observer *observer = &graph->observer;
    const size_t *cuts = NULL;
    size_t cut_count = observer->plan ? observer->plan(observer->context, batch, &cuts) : 0;
    size_t applied_up_to = 0;
    for (size_t i = 0; i < cut_count; i++) {
        apply_range(&run, applied_up_to, cuts[i]);
        applied_up_to = cuts[i];
        const struct snapshot *before = &heap_freeze(&graph->heap, draft)->snapshot;
        observer->cut(observer->context, i, before);
        snapshot_release(before);
    }
    apply_range(&run, applied_up_to, batch->count);

    struct event_counts counts = {.ignored = batch->ignored, .rejected = batch->rejected};
    bool outdated = run.created;
    bool applied = false;
    for (size_t at = 0; at < batch->count; at++) {
        bool changed = run.edge_changed[at] || run.outcomes[at] & OUTCOME_CHANGED;
        applied |= changed;
        outdated |= changed && event_type_outdates_results(batch->changes[at].type);
        if (at + 1 < batch->count && batch->changes[at + 1].continues) continue;
        counts.applied += applied;
        counts.ignored += !applied;
        applied = false;
    }
    free(run.outcomes);
    free(run.times);
    free(run.item_outcomes);
    free(run.edge_changed);
    free(run.flipped);
    free(run.follows.edits);
    free(run.posters.edits);
    free(run.holders.edits);

    draft->events.applied += counts.applied;
    draft->events.ignored += counts.ignored;
    draft->events.rejected += counts.rejected;
    draft->seq += counts.applied + counts.ignored + counts.rejected;
    if (outdated) draft->changed_seq = draft->seq;
    return counts;
}
