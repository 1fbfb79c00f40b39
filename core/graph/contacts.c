/* Contacts and holds lie in one block each: a list of a single span, with entries of four words. */
#include "core/graph/contacts.h"

#include <math.h>

#include "core/graph/activity.h"
#include "core/graph/draft.h"

enum {
    ENTRY_BYTES = RECORD_WORDS * sizeof(uint32_t),
    ACCEPTED_WITHIN_SECONDS = 7 * DAY_SECONDS,
    /* The showing and the follow may have been timed by different machines. */
    CLOCK_SKEW_SECONDS = 60,
};

_Static_assert(sizeof(struct contact) == ENTRY_BYTES && sizeof(struct hold) == ENTRY_BYTES,
               "relocating and retiring treat both as lists of RECORD_WORDS");

/* The list's entries in a block that only the draft sees, with room for `count` of them. */
static void *edit_entries(struct heap *heap, struct id_list *list, uint32_t count) {
    bool is_private = list->count && heap_is_private(heap, list->data);
    if (is_private && heap_room(list->data) >= count) return (void *)list->data;
    /* A list that has grown twice in one batch is likely to grow again. */
    uint32_t room = is_private ? count + MIN(count / 4, 2 + count / 32) : count;
    void *entries = heap_alloc_with_room(heap, (size_t)room * ENTRY_BYTES, room);
    if (list->count) memcpy(entries, list->data, (size_t)list->count * ENTRY_BYTES);
    heap_retire(heap, list->data);
    list->data = entries;
    list->span_count = 1;
    return entries;
}

void draft_set_records(struct graph *graph, enum column_name column, node_id node,
                       const void *entries, uint32_t count) {
    if (count == 0 && snapshot_list(&graph->draft, column, node).count == 0) return;
    struct id_list *list = &draft_cell(graph, column, node)->list;
    struct id_list old = *list;
    *list = (struct id_list){0};
    if (count)
        memcpy(edit_entries(&graph->heap, list, count), entries, (size_t)count * ENTRY_BYTES);
    list->count = count;
    list_retire(&graph->heap, old);
}

/* The index of the live entry, or NO_ID. A void entry for the same account is passed over. */
static uint32_t find_contact(const struct snapshot *snapshot, struct contacts list, node_id other) {
    for (uint32_t at = list.count; at-- > 0;) {
        if (list.items[at].other == other && contact_is_live(snapshot, &list.items[at])) return at;
    }
    return NO_ID;
}

const struct contact *snapshot_find_contact(const struct snapshot *snapshot,
                                            enum column_name column, node_id node, node_id other) {
    struct contacts list = snapshot_contacts(snapshot, column, node);
    uint32_t at = find_contact(snapshot, list, other);
    return at == NO_ID ? NULL : &list.items[at];
}

float contact_weight_at(const struct contact *contact, enum column_name column, uint32_t now) {
    if (now <= contact->time) return contact->weight;
    float half_life =
        column == COLUMN_SHOWN ? IMPRESSION_HALF_LIFE_SECONDS : INTERACTION_HALF_LIFE_SECONDS;
    return contact->weight * exp2f(-(float)(now - contact->time) / half_life);
}

bool draft_add_contact(struct graph *graph, enum column_name column, node_id node,
                       struct contact contact, bool replaces) {
    struct contacts old = snapshot_contacts(&graph->draft, column, node);
    uint32_t gap = find_contact(&graph->draft, old, contact.other);
    bool is_new = gap == NO_ID;
    uint32_t count = old.count;
    contact.generation = snapshot_generation(&graph->draft, contact.other);
    if (!is_new && !replaces) {
        struct contact sum = old.items[gap];
        uint32_t time = MAX(sum.time, contact.time);
        sum.weight =
            contact_weight_at(&sum, column, time) + contact_weight_at(&contact, column, time);
        sum.time = time;
        contact = sum;
    } else if (is_new && count < contacts_limit(column)) {
        gap = count++;
    } else if (is_new) {
        if (contact.time < old.items[0].time) return true;
        gap = 0;
    }
    struct id_list *list = &draft_cell(graph, column, node)->list;
    struct contact *items = edit_entries(&graph->heap, list, count);
    list->count = count;
    memmove(items + gap, items + gap + 1, (count - gap - 1) * sizeof *items);
    uint32_t at = count - 1;
    for (; at > 0 && items[at - 1].time > contact.time; at--) items[at] = items[at - 1];
    items[at] = contact;
    return is_new;
}

uint8_t draft_surface(struct graph *graph, uint32_t tag) {
    struct feedback *feedback = &graph->draft.feedback;
    if (tag == NO_ID) return SURFACE_NONE;
    for (uint32_t i = 0; i < feedback->named; i++) {
        if (feedback->surfaces[SURFACE_FIRST_NAMED + i].tag == tag)
            return (uint8_t)(SURFACE_FIRST_NAMED + i);
    }
    if (feedback->named == SURFACES_NAMED) return SURFACE_NONE;
    uint8_t surface = (uint8_t)(SURFACE_FIRST_NAMED + feedback->named++);
    feedback->surfaces[surface].tag = tag;
    return surface;
}

void draft_accept_impression(struct graph *graph, node_id user, node_id target, uint32_t time) {
    struct contacts shown = snapshot_contacts(&graph->draft, COLUMN_SHOWN, user);
    uint32_t at = find_contact(&graph->draft, shown, target);
    if (at == NO_ID || shown.items[at].accepted) return;
    int64_t delay = (int64_t)time - shown.items[at].time;
    if (delay < -CLOCK_SKEW_SECONDS || delay > ACCEPTED_WITHIN_SECONDS) return;
    struct id_list *list = &draft_cell(graph, COLUMN_SHOWN, user)->list;
    struct contact *items = edit_entries(&graph->heap, list, shown.count);
    items[at].accepted = true;
    graph->draft.feedback.surfaces[items[at].surface].accepted++;
}

/* The index of that hold, or of the place where it would go. */
static uint32_t position_of_hold(struct holds holds, node_id target, uint32_t reason) {
    uint32_t low = 0;
    for (uint32_t high = holds.count; low < high;) {
        uint32_t middle = (low + high) / 2;
        const struct hold *hold = &holds.items[middle];
        if (hold->target < target || (hold->target == target && hold->reason < reason)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const struct hold *snapshot_find_hold(const struct snapshot *snapshot, node_id user, node_id target,
                                      uint32_t reason) {
    struct holds holds = snapshot_holds(snapshot, user);
    uint32_t at = position_of_hold(holds, target, reason);
    if (at == holds.count) return NULL;
    const struct hold *hold = &holds.items[at];
    return hold->target == target && hold->reason == reason && hold_in_force(snapshot, hold, 0)
               ? hold
               : NULL;
}

bool snapshot_hides(const struct snapshot *snapshot, node_id user, node_id target,
                    int64_t wall_ms) {
    struct holds holds = snapshot_holds(snapshot, user);
    for (uint32_t at = position_of_hold(holds, target, 0);
         at < holds.count && holds.items[at].target == target; at++) {
        if (hold_in_force(snapshot, &holds.items[at], wall_ms)) return true;
    }
    return false;
}

/* Drops the holds that are void, or expired at `now_ms`. If that frees no room, the one that would
 * end first makes way, unless that is later than `until_ms`. */
static void prune_holds(struct graph *graph, node_id user, int64_t now_ms, int64_t until_ms) {
    struct holds holds = snapshot_holds(&graph->draft, user);
    struct hold *kept = mem_resize(NULL, holds.count, sizeof *kept);
    uint32_t count = 0;
    for (uint32_t i = 0; i < holds.count; i++) {
        if (hold_in_force(&graph->draft, &holds.items[i], now_ms)) kept[count++] = holds.items[i];
    }
    uint32_t first = NO_ID;
    uint64_t first_end = until_ms ? (uint64_t)until_ms : UINT64_MAX;
    for (uint32_t i = 0; count == HOLDS_MAX && i < count; i++) {
        if (kept[i].until_ms == 0 || kept[i].until_ms >= first_end) continue;
        first = i;
        first_end = kept[i].until_ms;
    }
    if (first != NO_ID) memmove(kept + first, kept + first + 1, (--count - first) * sizeof *kept);
    if (count < holds.count) draft_set_records(graph, COLUMN_HOLDS, user, kept, count);
    free(kept);
}

bool draft_change_hold(struct graph *graph, const struct change *change) {
    const struct snapshot *draft = &graph->draft;
    bool present = change->type == EVENT_HIDE;
    if (present && snapshot_holds(draft, change->user).count >= HOLDS_MAX &&
        !snapshot_find_hold(draft, change->user, change->target, change->tag)) {
        prune_holds(graph, change->user, change->time_ms, change->until_ms);
    }
    struct holds old = snapshot_holds(draft, change->user);
    struct hold hold = {change->target, change->tag, (uint64_t)change->until_ms,
                        snapshot_generation(draft, change->target)};
    uint32_t at = position_of_hold(old, hold.target, hold.reason);
    bool found = at < old.count && old.items[at].target == hold.target &&
                 old.items[at].reason == hold.reason;
    bool live = found && old.items[at].generation == hold.generation;
    if (present ? live && old.items[at].until_ms == hold.until_ms : !live) return false;
    uint32_t count = old.count + present - found;
    if (count > HOLDS_MAX) return draft_overflow(graph, change->user, "hides", HOLDS_MAX);
    if (count == 0) {
        draft_set_records(graph, COLUMN_HOLDS, change->user, NULL, 0);
        return true;
    }
    struct id_list *list = &draft_cell(graph, COLUMN_HOLDS, change->user)->list;
    struct hold *items = edit_entries(&graph->heap, list, MAX(count, old.count));
    memmove(items + at + present, items + at + found, (old.count - at - found) * sizeof *items);
    if (present) items[at] = hold;
    list->count = count;
    return true;
}
