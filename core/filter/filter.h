/* Which accounts a list may hold: the WHERE clause that every list of accounts passes through.
 * A filter is resolved against one snapshot, which must outlive it. Conditions on attributes are
 * decided once for each distinct set of attributes, so testing an account takes one lookup however
 * many there are. Threads: once built, any. */
#pragma once

#include "core/base/error.h"
#include "core/graph/attributes.h"

enum {
    FILTER_MAX_ATTRIBUTES = 64, /* Named by one request, and again by the settings. */
    FILTER_MAX_WITHOUT = 1000,
};

/* Start from {.snapshot}, which allows every active account, and end with filter_free(). */
struct filter {
    const struct snapshot *snapshot;
    uint64_t *sets;   /* A bit for each attribute set that passes; NULL when all do. */
    node_id *without; /* Ascending. */
    uint32_t without_count;
    uint32_t active_since; /* In seconds; 0 for no condition. */
};

void filter_free(struct filter *filter);

/* Checks attributes written with commas between them, and adds their number to *named, which may
 * not pass FILTER_MAX_ATTRIBUTES. `what` names the list in a message. */
enum status filter_check_attributes(struct text list, const char *what, size_t *named,
                                    struct error *err);

/* Each adds a condition. Nobody has an unknown attribute. The first two take time in proportion to
 * the sets that hold the attributes. */
void filter_require_any(struct filter *filter, struct text list);
void filter_exclude(struct filter *filter, struct text list);
void filter_without(struct filter *filter, node_id node);
void filter_active_within(struct filter *filter, double seconds);

/* Whether it has no condition. Accepts NULL. */
static inline bool filter_is_empty(const struct filter *filter) {
    return filter == NULL ||
           (filter->sets == NULL && filter->without_count == 0 && filter->active_since == 0);
}

static inline bool filter_has_set(const struct filter *filter, uint32_t set) {
    return filter->sets == NULL || (filter->sets[set / 64] >> (set % 64) & 1);
}

/* The conditions that are not on attributes. */
bool filter_matches_rest(const struct filter *filter, node_id node);

/* Whether the account meets the conditions. It may be inactive. */
static inline bool filter_matches(const struct filter *filter, node_id node) {
    if (filter->sets && !filter_has_set(filter, snapshot_attribute_set(filter->snapshot, node))) {
        return false;
    }
    return (filter->without_count == 0 && filter->active_since == 0) ||
           filter_matches_rest(filter, node);
}

/* Whether the account is active and meets the conditions. */
static inline bool filter_allows(const struct filter *filter, node_id node) {
    return filter_matches(filter, node) && snapshot_is_active(filter->snapshot, node);
}

/* No more accounts than this pass. Time O(the attribute sets that pass). */
uint32_t filter_upper_bound(const struct filter *filter);

/* Visits accounts, each once, in parts that each ascend by id. The parts are the holders of each
 * attribute set that passes; then, if no attribute is required, the accounts that have none, which
 * are found by reading every id. Start from {.filter}, or with the `part` and `next` of an earlier
 * cursor to go on from there. */
struct filter_cursor {
    const struct filter *filter;
    const struct id_list *lists; /* Optional: these are the parts instead. */
    uint32_t list_count;
    uint32_t part;
    node_id next; /* The lowest id of the part that is still to come. */
    bool in_list;
    struct id_cursor members;
};

/* The next account that the filter allows. */
bool filter_cursor_next(struct filter_cursor *cursor, node_id *out);

/* For a caller that limits its work: one step, which gives NO_ID or an account that has yet to be
 * tested. False at the end. */
bool filter_cursor_step(struct filter_cursor *cursor, node_id *out);

/* Whether either account blocks the other. */
bool blocked_either_way(const struct snapshot *snapshot, node_id a, node_id b);
