/* A sorted set of ids, as readers see it. How it lies in memory is private to core/graph: outside
 * it, use `count` and the functions here, so that lists can be mapped or compressed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Ids are dense, in order of first sight, and belong to their name while the writer runs. */
typedef uint32_t node_id;
typedef uint32_t topic_id;
#define NO_ID UINT32_MAX

/* Passed by value. {0} is the empty list. Only `count` is public. */
struct id_list {
    const void *data; /* The ids when there is one span, else an array of struct id_span. */
    uint32_t count;
    uint32_t span_count;
};

/* Private to core/graph, and here only for the inline cursors. A list lies in spans of up to 1 KiB,
 * so that a change to a list of millions copies one span and the index of spans. */
struct id_span {
    const node_id *ids;
    uint32_t count;
    node_id last; /* Set only in an index of spans, for searching it. */
};

static inline struct id_span id_list_span(struct id_list list, uint32_t index) {
    if (list.span_count == 1) return (struct id_span){(const node_id *)list.data, list.count, 0};
    return ((const struct id_span *)list.data)[index];
}

/* Consecutive ids in memory. */
struct id_block {
    const node_id *ids;
    uint32_t count;
};

/* A list over the caller's ids, which must ascend and outlive it. */
static inline struct id_list id_list_of(const node_id *ids, uint32_t count) {
    return (struct id_list){ids, count, count > 0};
}

/* Reads a list a block at a time, for inner loops. Blocks ascend and are never empty. A block may
 * have been decoded into the cursor, so it lasts only until the cursor next moves. */
struct block_cursor {
    struct id_list list;
    uint32_t next;
};

static inline struct block_cursor id_list_blocks(struct id_list list) {
    return (struct block_cursor){list, 0};
}

static inline uint32_t id_list_block_count(struct id_list list) {
    return list.span_count;
}

static inline bool block_cursor_next(struct block_cursor *cursor, struct id_block *out) {
    if (cursor->next >= cursor->list.span_count) return false;
    struct id_span span = id_list_span(cursor->list, cursor->next++);
    *out = (struct id_block){span.ids, span.count};
    return true;
}

/* Passes over blocks unread, in constant time. It may pass the end. */
static inline void block_cursor_skip(struct block_cursor *cursor, uint32_t blocks) {
    cursor->next += blocks;
}

/* Declares the struct id_block `block` and runs the statement for each. `break` works as usual. */
#define ID_LIST_FOREACH_BLOCK(block, list)                                                         \
    for (struct id_block block = {0}, *block##_once = &(block); block##_once; block##_once = NULL) \
        for (struct block_cursor block##_cursor = id_list_blocks(list);                            \
             block_cursor_next(&block##_cursor, &(block));)

/* Starts fetching the head of a list that will be read soon. Forced inline, because GCC drops a
 * call to a function that only prefetches. The last line matters, since lists are not aligned. */
__attribute__((always_inline)) static inline void id_list_prefetch(struct id_list list) {
    enum { LINE_IDS = 16, MOST_IDS = 64 };
    if (list.count == 0) return;
    const node_id *ids = (const node_id *)list.data;
    uint32_t last = list.span_count > 1 ? 0 : (list.count < MOST_IDS ? list.count : MOST_IDS) - 1;
    __builtin_prefetch(ids);
    __builtin_prefetch(ids + (last < LINE_IDS ? last : LINE_IDS));
    __builtin_prefetch(ids + (last < 2 * LINE_IDS ? last : 2 * LINE_IDS));
    __builtin_prefetch(ids + last);
}

/* The same for its first cache line only. */
__attribute__((always_inline)) static inline void id_list_prefetch_start(struct id_list list) {
    __builtin_prefetch(list.data);
}

/* True only if the two hold the same ids. A list that no edit has touched between two snapshots is
 * always identical in them. Constant time. */
static inline bool id_list_identical(struct id_list a, struct id_list b) {
    return a.data == b.data && a.count == b.count;
}

/* Reads a list an id at a time. Its members are private. */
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

/* The member at a position below list.count. Time O(blocks), but only one block is read. */
node_id id_list_at(struct id_list list, uint32_t position);

/* Copies the members at positions first, first + step, ... and returns how many: at most
 * list.count / step + 1. Time O(blocks + members copied). */
uint32_t id_list_select(struct id_list list, uint32_t first, uint32_t step, node_id *out);

/* `out` has room for list.count ids. */
void id_list_copy(struct id_list list, node_id *out);

/* Calls `visit` for each id in only one of two versions of a list, ascending. Spans that the two
 * share are skipped unread. */
void id_list_diff(struct id_list before, struct id_list after,
                  void (*visit)(void *context, node_id id, bool added), void *context);

/* A list in which each id is followed by a 32-bit value. Only `pairs.count` is public. */
struct id_map {
    struct id_list pairs;
};

/* Whether two versions of a map hold the same, in spans of the same sizes. */
bool id_map_same(struct id_map a, struct id_map b);

/* NO_ID when the id is absent. */
uint32_t id_map_find(struct id_map map, node_id id);

/* Reads a map in ascending order. Start from {.map = map}. */
struct id_map_cursor {
    struct id_map map;
    uint32_t span;
    uint32_t at;
};
bool id_map_next(struct id_map_cursor *cursor, node_id *id, uint32_t *value);
