/* A sorted set of accounts, as readers see it. It lies in spans of a few hundred bytes, so that a
 * change to a list of millions copies one span and the index of spans. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Ids are dense, in order of first sight, and belong to their name for the life of the store. */
typedef uint32_t node_id;
typedef uint32_t topic_id;
#define NO_ID UINT32_MAX

struct id_span {
    const node_id *ids;
    uint32_t count;
    node_id last; /* Set only in an index of spans, for searching it. */
};

/* Passed by value. {0} is the empty list. */
struct id_list {
    const void *data; /* The ids when there is one span, else an array of struct id_span. */
    uint32_t count;
    uint32_t span_count;
};

/* For inner loops: spans 0 to span_count - 1 are never empty, and ascend. */
static inline struct id_span id_list_span(struct id_list list, uint32_t index) {
    if (list.span_count == 1) return (struct id_span){(const node_id *)list.data, list.count, 0};
    return ((const struct id_span *)list.data)[index];
}

struct id_cursor {
    const node_id *at;
    const node_id *end;
    const struct id_span *next_span;
    uint32_t spans_left;
};

static inline struct id_cursor id_list_begin(struct id_list list) {
    if (list.span_count == 1) {
        const node_id *ids = (const node_id *)list.data;
        return (struct id_cursor){.at = ids, .end = ids + list.count};
    }
    return (struct id_cursor){.next_span = (const struct id_span *)list.data,
                              .spans_left = list.span_count};
}

static inline bool id_cursor_next(struct id_cursor *cursor, node_id *out) {
    if (cursor->at == cursor->end) {
        if (cursor->spans_left == 0) return false;
        cursor->spans_left--;
        cursor->at = cursor->next_span->ids;
        cursor->end = cursor->at + cursor->next_span++->count;
    }
    *out = *cursor->at++;
    return true;
}

/* Declares `id` and runs the statement for each member, ascending. `break` works as usual. */
#define ID_LIST_FOREACH(id, list)                                                                  \
    for (node_id id = 0, id##_once = 1; id##_once; id##_once = 0)                                  \
        for (struct id_cursor id##_cursor = id_list_begin(list);                                   \
             id_cursor_next(&id##_cursor, &(id));)

/* A cursor at the first member that is at least `id`. Time O(log count). */
struct id_cursor id_list_seek(struct id_list list, node_id id);
bool id_list_contains(struct id_list list, node_id id);

/* Nearly uniform: a span at random, then a member of it. The list must not be empty. */
node_id id_list_sample(struct id_list list, uint64_t random_bits);

/* `out` has room for list.count ids. */
void id_list_copy(struct id_list list, node_id *out);

/* Calls `visit` for each id in only one of two versions of a list, ascending. Spans that the two
 * share are skipped unread. */
void id_list_diff(struct id_list before, struct id_list after,
                  void (*visit)(void *context, node_id id, bool added), void *context);

/* A list in which each id is followed by a 32-bit value. Span i holds 2 * count words. */
struct id_map {
    struct id_list pairs;
};

/* Whether two versions of a map hold the same, in spans of the same sizes. */
bool id_map_same(struct id_map a, struct id_map b);

/* NO_ID when the id is absent. */
uint32_t id_map_find(struct id_map map, node_id id);
