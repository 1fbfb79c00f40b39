#include "core/filter/filter.h"

#include "core/base/memory.h"
#include "core/event/names.h"
#include "core/graph/activity.h"

void filter_free(struct filter *filter) {
    free(filter->sets);
    free(filter->without);
    *filter = (struct filter){.snapshot = filter->snapshot};
}

/* Takes the text before the first comma. After the last item, rest->data is NULL. */
static struct text take_item(struct text *rest) {
    const char *comma = memchr(rest->data, ',', rest->length);
    struct text item = {rest->data, comma ? (size_t)(comma - rest->data) : rest->length};
    *rest = comma ? (struct text){comma + 1, rest->length - item.length - 1} : (struct text){0};
    return item;
}

enum status filter_check_attributes(struct text list, const char *what, size_t *named,
                                    struct error *err) {
    while (list.data) {
        if (++*named > FILTER_MAX_ATTRIBUTES) {
            return error_set(err, STATUS_INVALID,
                             "%s: too many attributes: the limit is %d, required and excluded "
                             "together",
                             what, FILTER_MAX_ATTRIBUTES);
        }
        enum status st = attribute_check(take_item(&list), "an attribute", err);
        if (st != STATUS_OK) return error_context(err, st, "%s", what);
    }
    return STATUS_OK;
}

static size_t set_words(const struct snapshot *snapshot) {
    return snapshot->attribute_sets.count / 64 + 1;
}

/* Keeps the sets that hold one of the attributes, or else those that hold none. */
static void narrow_sets(struct filter *filter, struct text list, bool holding) {
    const struct snapshot *snapshot = filter->snapshot;
    uint64_t *sets = mem_zeroed(set_words(snapshot), sizeof *sets);
    bool any = false;
    while (list.data) {
        uint32_t attribute = snapshot_find_attribute(snapshot, take_item(&list));
        ID_LIST_FOREACH(set, snapshot_sets_with(snapshot, attribute)) {
            sets[set / 64] |= UINT64_C(1) << (set % 64);
            any = true;
        }
    }
    if (!holding && !any) {
        free(sets);
        return;
    }
    for (size_t i = 0; i < set_words(snapshot); i++) {
        if (!holding) sets[i] = ~sets[i];
        if (filter->sets) sets[i] &= filter->sets[i];
    }
    free(filter->sets);
    filter->sets = sets;
}

void filter_require_any(struct filter *filter, struct text list) {
    narrow_sets(filter, list, true);
}

void filter_exclude(struct filter *filter, struct text list) {
    if (list.length > 0) narrow_sets(filter, list, false);
}

void filter_without(struct filter *filter, node_id node) {
    if (node == NO_ID) return;
    uint32_t at = filter->without_count++;
    node_id *without = mem_resize(filter->without, filter->without_count, sizeof *without);
    for (; at > 0 && without[at - 1] > node; at--) without[at] = without[at - 1];
    without[at] = node;
    filter->without = without;
}

void filter_active_within(struct filter *filter, double seconds) {
    /* At least 1, since an account whose time is unknown has not been active. */
    double since = MAX(snapshot_clock(filter->snapshot) - seconds, 1);
    filter->active_since = MAX(filter->active_since, (uint32_t)since);
}

bool filter_matches_rest(const struct filter *filter, node_id node) {
    if (filter->active_since &&
        snapshot_last_active(filter->snapshot, node) < filter->active_since) {
        return false;
    }
    uint32_t at = lower_bound_u32(filter->without, filter->without_count, 1, node);
    return at == filter->without_count || filter->without[at] != node;
}

/* The first set from `from` on that passes, or else the number of sets. */
static uint32_t next_set(const struct filter *filter, uint32_t from) {
    uint32_t count = filter->snapshot->attribute_sets.count;
    while (from < count) {
        uint64_t word = filter->sets[from / 64] >> (from % 64);
        if (word) return MIN(from + (uint32_t)__builtin_ctzll(word), count);
        from += 64 - from % 64;
    }
    return count;
}

uint32_t filter_upper_bound(const struct filter *filter) {
    const struct snapshot *snapshot = filter->snapshot;
    if (filter_has_set(filter, EMPTY_ATTRIBUTE_SET)) return snapshot->account_count;
    uint32_t holders = 0;
    for (uint32_t set = 0; (set = next_set(filter, set + 1)) < snapshot->attribute_sets.count;) {
        holders += snapshot_set_holders(snapshot, set).count;
    }
    return holders;
}

/* A set's part has the set's number. This one reads every id, and comes after them all. */
enum { PART_OF_ALL = 1 << 27 };

bool filter_cursor_step(struct filter_cursor *cursor, node_id *out) {
    const struct filter *filter = cursor->filter;
    const struct snapshot *snapshot = filter->snapshot;
    *out = NO_ID;
    if (cursor->in_list) {
        node_id node = NO_ID;
        if (!id_cursor_next(&cursor->members, &node)) {
            cursor->in_list = false;
            cursor->part++;
            cursor->next = 0;
            return true;
        }
        cursor->next = node + 1;
        for (uint32_t i = 0; cursor->lists && i < cursor->part; i++) {
            if (id_list_contains(cursor->lists[i], node)) return true;
        }
        *out = node;
        return true;
    }

    struct id_list list = {0};
    if (cursor->lists) {
        if (cursor->part >= cursor->list_count) return false;
        list = cursor->lists[cursor->part];
    } else if (cursor->part >= PART_OF_ALL) {
        if (cursor->next >= snapshot->node_count) return false;
        node_id node = cursor->next++;
        if (!filter->sets || snapshot_attribute_set(snapshot, node) == EMPTY_ATTRIBUTE_SET) {
            *out = node;
        }
        return true;
    } else {
        uint32_t set = filter->sets ? next_set(filter, MAX(cursor->part, 1)) : NO_ID;
        if (set != cursor->part) cursor->next = 0;
        if (set >= snapshot->attribute_sets.count) {
            cursor->part = PART_OF_ALL;
            cursor->next = filter_has_set(filter, EMPTY_ATTRIBUTE_SET) ? 0 : NO_ID;
            return true;
        }
        cursor->part = set;
        list = snapshot_set_holders(snapshot, set);
    }
    cursor->members = id_list_seek(list, cursor->next);
    cursor->in_list = true;
    return true;
}

bool filter_cursor_next(struct filter_cursor *cursor, node_id *out) {
    while (filter_cursor_step(cursor, out)) {
        if (*out != NO_ID && filter_allows(cursor->filter, *out)) return true;
    }
    return false;
}

bool blocked_either_way(const struct snapshot *snapshot, node_id a, node_id b) {
    return id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKING, a), b) ||
           id_list_contains(snapshot_list(snapshot, COLUMN_BLOCKED_BY, a), b);
}
