/* The relations between accounts. Storing, exporting, erasing and recommending all read this one
 * table, so a new relation is a row here. */
#pragma once

#include "core/graph/snapshot.h"

struct relation {
    enum column_name reverse; /* The same pairs, read backwards. */
    /* One of each pair is stored and exported, as `event`. Its reverse is rebuilt from it. */
    enum event_type event;
    bool stored;
    bool bars; /* An account is never recommended the members of its own list. */
};

enum { RELATION_COUNT = COLUMN_LABELS };

/* By column. The store numbers the stored ones in this order. */
static const struct relation relation_table[RELATION_COUNT] = {
    [COLUMN_FOLLOWING] = {COLUMN_FOLLOWERS, .stored = true, .event = EVENT_FOLLOW, .bars = true},
    [COLUMN_FOLLOWERS] = {COLUMN_FOLLOWING, .event = EVENT_FOLLOW},
    [COLUMN_PARKED_FOLLOWING] = {COLUMN_PARKED_FOLLOWERS, .stored = true, .event = EVENT_FOLLOW},
    [COLUMN_PARKED_FOLLOWERS] = {COLUMN_PARKED_FOLLOWING, .event = EVENT_FOLLOW},
    [COLUMN_BLOCKING] = {COLUMN_BLOCKED_BY, .stored = true, .event = EVENT_BLOCK, .bars = true},
    [COLUMN_BLOCKED_BY] = {COLUMN_BLOCKING, .event = EVENT_BLOCK, .bars = true},
    [COLUMN_DISMISSED] = {COLUMN_DISMISSED_BY, .stored = true, .event = EVENT_DISMISS,
                          .bars = true},
    [COLUMN_DISMISSED_BY] = {COLUMN_DISMISSED, .event = EVENT_DISMISS},
};

/* Whether a relation keeps `other` from being recommended to `user`. Hides are not relations. */
static inline bool relation_bars(const struct snapshot *snapshot, node_id user, node_id other) {
    for (int name = 0; name < RELATION_COUNT; name++) {
        if (!relation_table[name].bars) continue;
        struct id_list list = snapshot_list(snapshot, (enum column_name)name, user);
        if (list.count > 0 && id_list_contains(list, other)) return true;
    }
    return false;
}

/* Whether `user` follows `target`, even if one of them is inactive. */
static inline bool snapshot_has_follow(const struct snapshot *snapshot, node_id user,
                                       node_id target) {
    return id_list_contains(snapshot_following(snapshot, user), target) ||
           id_list_contains(snapshot_list(snapshot, COLUMN_PARKED_FOLLOWING, user), target);
}
