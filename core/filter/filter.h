/* Which accounts a list may hold: the WHERE clause that every list of accounts passes through.
 * A filter is resolved against one snapshot, which must outlive it. Threads: once built, any. */
#pragma once

#include "core/base/error.h"
#include "core/graph/snapshot.h"

enum {
    FILTER_MAX_ATTRIBUTES = 64, /* Named by one request, and again by the settings. */
    FILTER_MAX_WITHOUT = 1000,
};

struct filter_ids {
    uint32_t *ids;
    size_t count;
    size_t capacity;
};

/* Start from {.snapshot}, which allows every active account, and end with filter_free(). */
struct filter {
    const struct snapshot *snapshot;
    /* Groups of attributes, each ended by NO_ID. An account needs one from every group. */
    struct filter_ids required;
    struct filter_ids excluded; /* Attributes. */
    struct filter_ids without;  /* Accounts, ascending. */
    int64_t active_since_ms;    /* 0 for no condition. */
};

void filter_free(struct filter *filter);

/* Checks attributes written with commas between them, and adds their number to *named, which may
 * not pass FILTER_MAX_ATTRIBUTES. `what` names the list in a message. */
enum status filter_check_attributes(struct text list, const char *what, size_t *named,
                                    struct error *err);

/* Each adds a condition. A list has passed the check above; nobody has an unknown attribute. */
void filter_require_any(struct filter *filter, struct text list);
void filter_exclude(struct filter *filter, struct text list);
void filter_without(struct filter *filter, node_id node);
void filter_active_within(struct filter *filter, double seconds);

/* Whether it has no condition. Accepts NULL. */
static inline bool filter_is_empty(const struct filter *filter) {
    return filter == NULL || (filter->required.count == 0 && filter->excluded.count == 0 &&
                              filter->without.count == 0 && filter->active_since_ms == 0);
}

/* Whether the account meets the conditions. It may be inactive. */
bool filter_matches(const struct filter *filter, node_id node);

/* Whether the account is active and meets the conditions. */
static inline bool filter_allows(const struct filter *filter, node_id node) {
    return (filter_is_empty(filter) || filter_matches(filter, node)) &&
           snapshot_is_active(filter->snapshot, node);
}

/* Accounts are read in bulk as bitmaps, of one block of consecutive ids at a time. */
enum { FILTER_BLOCK_NODES = 4096, FILTER_BLOCK_WORDS = FILTER_BLOCK_NODES / 64 };

struct node_bits {
    uint64_t words[FILTER_BLOCK_WORDS];
};

/* Clears the bits of the block's accounts that fail the conditions on attributes, and of ids past
 * the snapshot's. Those left must still pass filter_allows(). False if none is left. Takes a few
 * word operations for each attribute and 64 accounts. */
bool filter_narrow_block(const struct filter *filter, uint32_t block, struct node_bits *bits);

/* Visits the accounts that a filter allows, by ascending id. Start from {.filter}. */
struct filter_cursor {
    const struct filter *filter;
    uint32_t next_block;
    uint32_t words_left; /* Of `bits`, which is the block before `next_block`. */
    struct node_bits bits;
};

bool filter_cursor_next(struct filter_cursor *cursor, node_id *out);

/* No more accounts than this pass. Time O(the attributes named). */
uint32_t filter_upper_bound(const struct filter *filter);

/* Whether either account blocks the other. */
bool blocked_either_way(const struct snapshot *snapshot, node_id a, node_id b);
