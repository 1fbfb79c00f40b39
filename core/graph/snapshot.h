/* The whole graph at one moment. It never changes, costs nothing to take, and is read without locks
 * from any thread. Holding one keeps alive whatever has been replaced since, so hold it no longer
 * than needed. Every accessor accepts any id, and gives empty values for ids it does not know. */
#pragma once

#include "core/event/event.h"
#include "core/graph/column.h"
#include "core/graph/dictionary.h"

/* Relations come in pairs: the second of each is the first read backwards. */
enum column_name {
    /* Follows between two active accounts: the graph that every algorithm sees. */
    COLUMN_FOLLOWING,
    COLUMN_FOLLOWERS,
    /* Follows with an inactive end, kept for its return. */
    COLUMN_PARKED_FOLLOWING,
    COLUMN_PARKED_FOLLOWERS,
    COLUMN_BLOCKING,
    COLUMN_BLOCKED_BY,
    COLUMN_DISMISSED,
    COLUMN_DISMISSED_BY,
    COLUMN_LABELS,   /* Followed account to explicit label, parked follows included. */
    COLUMN_ACCOUNTS, /* State and profile. */
    COLUMN_POSTERS,  /* By topic id: the accounts, active or not, whose profile holds it. */
    SNAPSHOT_COLUMN_COUNT,
};

#define COLUMN_BIT(name) (1U << (name))

struct snapshot {
    uint64_t seq;
    /* The seq when accounts, follows, labels or profiles last changed. A result computed at this
     * seq or later is current. It survives restarts. */
    uint64_t changed_seq;
    struct event_counts events;
    uint64_t version;   /* Counts publications since the process started. */
    uint64_t deletions; /* Of accounts, ever. */
    uint64_t follow_count;
    uint32_t account_count; /* Active ones. */
    uint32_t node_count;    /* Every node_id is below this. It never falls. */
    struct dictionary accounts;
    struct dictionary topics; /* Every topic ever seen; some may no longer be in use. */
    struct dictionary labels; /* Each "name" is an array of topic ids. */
    struct column columns[SNAPSHOT_COLUMN_COUNT];
};

/* Both accept NULL. Every snapshot must be released before its graph is destroyed. */
const struct snapshot *snapshot_retain(const struct snapshot *snapshot);
void snapshot_release(const struct snapshot *snapshot);

static inline struct id_list snapshot_list(const struct snapshot *snapshot, enum column_name name,
                                           node_id node) {
    return column_cell(&snapshot->columns[name], node)->list;
}

static inline struct id_list snapshot_following(const struct snapshot *snapshot, node_id node) {
    return snapshot_list(snapshot, COLUMN_FOLLOWING, node);
}

static inline struct id_list snapshot_followers(const struct snapshot *snapshot, node_id node) {
    return snapshot_list(snapshot, COLUMN_FOLLOWERS, node);
}

static inline struct account snapshot_account(const struct snapshot *snapshot, node_id node) {
    return column_cell(&snapshot->columns[COLUMN_ACCOUNTS], node)->account;
}

static inline bool snapshot_is_active(const struct snapshot *snapshot, node_id node) {
    return snapshot_account(snapshot, node).state == ACCOUNT_ACTIVE;
}

/* Never NULL: empty for an account that has no posts or is not active. */
static inline const struct profile *snapshot_profile(const struct snapshot *snapshot,
                                                     node_id node) {
    struct account account = snapshot_account(snapshot, node);
    return account.profile && account.state == ACCOUNT_ACTIVE ? account.profile : &profile_empty;
}

static inline struct id_list snapshot_posters(const struct snapshot *snapshot, topic_id topic) {
    return snapshot_list(snapshot, COLUMN_POSTERS, topic);
}

/* Needs node < node_count. */
static inline struct text snapshot_name(const struct snapshot *snapshot, node_id node) {
    return dictionary_name(&snapshot->accounts, node);
}

/* NO_ID unless the account is active. */
node_id snapshot_find_account(const struct snapshot *snapshot, struct text name);

/* The explicit labels on an account's follows. Most accounts have none, so test `pairs.count` once
 * outside a loop over its follows. */
static inline struct id_map snapshot_labels(const struct snapshot *snapshot, node_id user) {
    return (struct id_map){snapshot_list(snapshot, COLUMN_LABELS, user)};
}

/* The topics of a value from snapshot_labels(); empty for NO_ID. */
struct topic_set snapshot_label_topics(const struct snapshot *snapshot, uint32_t label);

/* Empty when the follow has no explicit label: its label is then the topics in both profiles. */
struct topic_set snapshot_explicit_label(const struct snapshot *snapshot, node_id user,
                                         node_id target);

/* The first node from `from` on whose cell differs between two snapshots of one graph, in any of
 * the columns in `column_bits`; NO_ID when there is none. A NULL `before` is the empty graph. A
 * cell that changed and changed back may be reported. A whole scan takes time in proportion to the
 * change, plus one step per 4,096 accounts. */
node_id snapshot_next_change(const struct snapshot *before, const struct snapshot *after,
                             unsigned column_bits, node_id from);

/* Whether the page of COLUMN_PAGE_CELLS accounts that holds `node` was written after `version`, in
 * any of those columns. Unlike snapshot_next_change() it needs no older snapshot kept alive. */
bool snapshot_page_changed(const struct snapshot *snapshot, unsigned column_bits, node_id node,
                           uint64_t version);
