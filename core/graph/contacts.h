/* Short lists that an account keeps about others: whom it interacted with, was shown, unfollowed
 * or hides. Threads: any.
 *
 * These have no reverse index. Each entry holds the other account's generation instead, and is
 * void once that account is deleted; exports and the store leave it out. */
#pragma once

#include "core/graph/snapshot.h"

enum {
    CONTACTS_KEPT = 60, /* Of each kind below; with its header, a full list fits in 1 KiB. */
    UNFOLLOWS_KEPT = 1000,
    HOLDS_MAX = 10000,
    INTERACTION_HALF_LIFE_SECONDS = 30 * 86400,
    IMPRESSION_HALF_LIFE_SECONDS = 14 * 86400,
};

struct contact {
    node_id other; /* NO_ID in a void entry that has been through the store. */
    uint32_t time; /* Of the latest, in seconds. */
    float weight;  /* How many there have been, each decayed to `time`; 1 for an unfollow. */
    uint16_t generation;
    uint8_t surface; /* Of the first showing: an index into the snapshot's feedback. */
    bool accepted;   /* The impression led to a follow. */
};

/* Oldest first. When the list is full, the oldest makes way. */
struct contacts {
    const struct contact *items;
    uint32_t count;
};

/* `column` is COLUMN_INTERACTS_WITH, COLUMN_INTERACTED_BY, COLUMN_SHOWN or COLUMN_UNFOLLOWED. The
 * list may hold void entries. */
static inline struct contacts snapshot_contacts(const struct snapshot *snapshot,
                                                enum column_name column, node_id node) {
    struct id_list list = snapshot_list(snapshot, column, node);
    return (struct contacts){(const struct contact *)list.data, list.count};
}

static inline bool contact_is_live(const struct snapshot *snapshot, const struct contact *contact) {
    return snapshot_same_generation(snapshot, contact->other, contact->generation);
}

/* NULL unless there is a live entry. Time O(the list). */
const struct contact *snapshot_find_contact(const struct snapshot *snapshot,
                                            enum column_name column, node_id node, node_id other);

static inline uint32_t contacts_limit(enum column_name column) {
    return column == COLUMN_UNFOLLOWED ? UNFOLLOWS_KEPT : CONTACTS_KEPT;
}

/* The weight decayed to `now`, or as it is if `now` is earlier. */
float contact_weight_at(const struct contact *contact, enum column_name column, uint32_t now);

/* One reason for which an account hides another. */
struct hold {
    node_id target;
    uint32_t reason;        /* In snapshot->tags; NO_ID for none. */
    uint64_t until_ms : 48; /* 0 for ever. */
    uint64_t generation : 16;
};

/* Ascending by target, then by reason. It may hold void and expired entries. */
struct holds {
    const struct hold *items;
    uint32_t count;
};

static inline struct holds snapshot_holds(const struct snapshot *snapshot, node_id user) {
    struct id_list list = snapshot_list(snapshot, COLUMN_HOLDS, user);
    return (struct holds){(const struct hold *)list.data, list.count};
}

static inline bool hold_in_force(const struct snapshot *snapshot, const struct hold *hold,
                                 int64_t wall_ms) {
    return (hold->until_ms == 0 || (int64_t)hold->until_ms > wall_ms) &&
           snapshot_same_generation(snapshot, hold->target, hold->generation);
}

/* NULL unless there is a live one, which may have expired. */
const struct hold *snapshot_find_hold(const struct snapshot *snapshot, node_id user, node_id target,
                                      uint32_t reason);

/* Whether any hold is in force. A dismissal is not a hold. Time O(log holds). */
bool snapshot_hides(const struct snapshot *snapshot, node_id user, node_id target, int64_t wall_ms);
