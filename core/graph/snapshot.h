/* The whole graph at one moment. It never changes, costs nothing to take, and is read without locks
 * from any thread. Holding one keeps alive whatever has been replaced since, so hold it no longer
 * than needed. Every accessor accepts any id, and gives empty values for ids it does not know. */
#pragma once

#include "core/event/event.h"
#include "core/graph/column.h"
#include "core/graph/dictionary.h"
#include "core/graph/renumbering.h"

/* The relations come first; core/graph/relation.h describes them. Images store the numbers. */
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
    COLUMN_LABELS,      /* Followed account to explicit label, parked follows included. */
    COLUMN_ACCOUNTS,    /* State and profile. */
    COLUMN_POSTERS,     /* By topic id: the accounts, active or not, whose profile holds it. */
    COLUMN_SET_HOLDERS, /* By attribute set: its accounts. */
    COLUMN_SETS_WITH,   /* By attribute: its sets. */
    /* The rest hold records, not ids: read them through core/graph/contacts.h. */
    COLUMN_HOLDS,
    COLUMN_UNFOLLOWED,
    COLUMN_INTERACTS_WITH,
    COLUMN_INTERACTED_BY,
    COLUMN_SHOWN,
    SNAPSHOT_COLUMN_COUNT,
    COLUMN_FIRST_RECORDS = COLUMN_HOLDS,
};

#define COLUMN_BIT(name) (1U << (name))

/* Of each entry of its lists: an id, an id with its label, or a record. */
static inline size_t column_entry_bytes(enum column_name name) {
    return sizeof(uint32_t) * (name >= COLUMN_FIRST_RECORDS ? 4 : name == COLUMN_LABELS ? 2 : 1);
}

enum { CLOCK_QUORUM = 4 };

struct event_clock {
    uint32_t now;
    /* The distinct accounts with the newest events, newest first. A time of 0 is an empty place. */
    struct clock_leader {
        node_id node; /* NO_ID once deleted. */
        uint32_t time;
    } leaders[CLOCK_QUORUM];
};

enum { GENERATION_BITS = 15 };

/* core/graph/activity.h describes the logs. */
struct recent_entry {
    node_id user;    /* NO_ID in a void entry that has been through the store. */
    uint32_t target; /* An account, or a post's topic. */
    uint32_t time;
    uint32_t user_generation : GENERATION_BITS;
    uint32_t target_generation : GENERATION_BITS;
    uint32_t counted_before : 1; /* It came from an export, whose counts include it. */
};

struct recent_log {
    const struct recent_entry *entries;
    uint32_t count;
    uint32_t floor; /* Older events are no longer logged. */
};

/* Impressions without a surface, and those on surfaces past the limit, share SURFACE_NONE. */
enum { SURFACE_NONE, SURFACE_FIRST_NAMED, SURFACES_NAMED = 32 };

struct feedback {
    uint32_t named;
    struct surface {
        uint32_t tag;      /* Unused for SURFACE_NONE. */
        uint64_t shown;    /* Distinct pairs, as far as each account's last impressions tell. */
        uint64_t accepted; /* Those of them that were then followed. */
    } surfaces[SURFACE_FIRST_NAMED + SURFACES_NAMED];
};

struct snapshot {
    uint64_t seq;
    /* The seq when accounts, follows, labels or profiles last changed. A result computed at this
     * seq or later is current. It survives restarts. */
    uint64_t changed_seq;
    struct event_counts events;
    uint64_t version;   /* Counts snapshots since the process started. */
    uint64_t deletions; /* Of accounts, ever. */
    uint64_t follow_count;
    uint32_t account_count; /* Active ones. */
    uint32_t node_count;    /* Every node_id is below this. It never falls while running. */
    struct dictionary accounts;
    struct dictionary topics;         /* Some may no longer be in use. */
    struct dictionary labels;         /* Each "name" is an array of topic ids. */
    struct dictionary tags;           /* Attributes, reasons for hiding, and surfaces. */
    struct dictionary attribute_sets; /* Each "name" is an array of ids of tags. */
    struct column columns[SNAPSHOT_COLUMN_COUNT];
    const struct mapped_accounts *mapped; /* NULL unless it is an image. */
    struct event_clock clock;
    struct recent_log recent_follows;
    struct recent_log recent_posts;
    struct feedback feedback;
    /* These are fixed once the writer runs. */
    struct renumbering serials;       /* From serial numbers to node ids. */
    const uint64_t *reclaimed_hashes; /* Ascending; see core/graph/reclaim.h. */
    size_t reclaimed_count;
};

static inline const struct dictionary *snapshot_names(const struct snapshot *snapshot,
                                                      enum name_kind kind) {
    if (kind == NAME_ACCOUNT) return &snapshot->accounts;
    return kind == NAME_TOPIC ? &snapshot->topics : &snapshot->tags;
}

/* An empty snapshot that belongs to no graph, for an image to fill. Release it with free(). */
struct snapshot *snapshot_create_detached(void);

/* Both accept NULL. Every snapshot must be released before its graph is destroyed. */
const struct snapshot *snapshot_retain(const struct snapshot *snapshot);
void snapshot_release(const struct snapshot *snapshot);

static inline struct id_list snapshot_list(const struct snapshot *snapshot, enum column_name name,
                                           node_id node) {
    const struct column *column = &snapshot->columns[name];
    if (column->mapped.shelves == NULL) return column_cell(column, node)->list;
    struct mapped_row row = mapped_row(column->mapped, node, column_entry_bytes(name));
    return id_list_of((const node_id *)row.data, row.count);
}

static inline struct id_list snapshot_following(const struct snapshot *snapshot, node_id node) {
    return snapshot_list(snapshot, COLUMN_FOLLOWING, node);
}

static inline struct id_list snapshot_followers(const struct snapshot *snapshot, node_id node) {
    return snapshot_list(snapshot, COLUMN_FOLLOWERS, node);
}

static inline const struct mapped_account *mapped_account(const struct mapped_accounts *mapped,
                                                          node_id node) {
    return (const struct mapped_account *)mapped_record(mapped->accounts, node,
                                                        sizeof(struct mapped_account));
}

/* Forced inline, so that a caller pays only for the members that it reads. */
__attribute__((always_inline)) static inline struct account
snapshot_account(const struct snapshot *snapshot, node_id node) {
    struct account_cell cell;
    if (snapshot->mapped) {
        const struct mapped_account *account = mapped_account(snapshot->mapped, node);
        struct mapped_row row =
            mapped_row(snapshot->mapped->profiles, node, MAPPED_PROFILE_ELEMENT_BYTES);
        cell = (struct account_cell){(const struct profile *)row.data, account->life,
                                     account->attribute_set};
    } else {
        cell = column_cell(&snapshot->columns[COLUMN_ACCOUNTS], node)->account;
    }
    return (struct account){cell.profile, cell.life % ACCOUNT_STATE_BOUND,
                            cell.life / ACCOUNT_STATE_BOUND, cell.attribute_set};
}

static inline bool snapshot_is_active(const struct snapshot *snapshot, node_id node) {
    return snapshot_account(snapshot, node).state == ACCOUNT_ACTIVE;
}

/* A record that names an account keeps this, and is void once a deletion has changed it. */
static inline uint16_t snapshot_generation(const struct snapshot *snapshot, node_id node) {
    if (snapshot->deletions == 0) return 0;
    return snapshot_account(snapshot, node).deletions % (1U << GENERATION_BITS);
}

static inline bool snapshot_same_generation(const struct snapshot *snapshot, node_id node,
                                            uint32_t generation) {
    return node != NO_ID && snapshot_generation(snapshot, node) == generation;
}

/* Node ids may change at start-up, when those of deleted accounts are reclaimed. A serial number
 * never changes and is never reused, so it suits records that are too many to rewrite. The two
 * ascend together, and are equal until the first reclaiming. Both functions pass NO_ID through. */
static inline uint32_t snapshot_serial(const struct snapshot *snapshot, node_id node) {
    if (snapshot->serials.dropped_count == 0) return node;
    return renumbering_original(&snapshot->serials, node);
}

/* NO_ID if the account was deleted and its id reclaimed. */
static inline node_id snapshot_node_of_serial(const struct snapshot *snapshot, uint32_t serial) {
    return renumbered_id(&snapshot->serials, serial);
}

/* Starts fetching the account's cell in that column. */
__attribute__((always_inline)) static inline void
snapshot_prefetch(const struct snapshot *snapshot, enum column_name name, node_id node) {
    if (snapshot->mapped == NULL) {
        __builtin_prefetch(column_cell(&snapshot->columns[name], node));
    } else if (name == COLUMN_ACCOUNTS) {
        __builtin_prefetch(mapped_account(snapshot->mapped, node));
    } else {
        const struct mapped_shelf *shelf = mapped_shelf_of(snapshot->columns[name].mapped, node);
        if (shelf) __builtin_prefetch(&shelf->starts[node % MAPPED_SHELF_ROWS]);
    }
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

/* The first account from `from` on that has explicit labels; NO_ID when there is none. A shelf that
 * never had any is passed in one step. */
node_id snapshot_next_labelled(const struct snapshot *snapshot, node_id from);

/* The topics of a value from snapshot_labels(); empty for NO_ID. */
struct topic_set snapshot_label_topics(const struct snapshot *snapshot, uint32_t label);

/* Empty when the follow has no explicit label: its label is then the topics in both profiles. */
struct topic_set snapshot_explicit_label(const struct snapshot *snapshot, node_id user,
                                         node_id target);

/* The first node from `from` on whose cell differs between two snapshots of one graph, in any of
 * the columns in `column_bits`; NO_ID when there is none. A NULL `before` is the empty graph. A
 * cell that changed and changed back may be reported. A whole scan takes time in proportion to the
 * change, plus one step per 4,096 accounts. An image differs from all but itself at every node. */
node_id snapshot_next_change(const struct snapshot *before, const struct snapshot *after,
                             unsigned column_bits, node_id from);

/* Whether the page of COLUMN_PAGE_CELLS accounts that holds `node` was written after `version`, in
 * any of those columns. Unlike snapshot_next_change() it needs no older snapshot kept alive. */
bool snapshot_page_changed(const struct snapshot *snapshot, unsigned column_bits, node_id node,
                           uint64_t version);
