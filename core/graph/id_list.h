/* A sorted set of ids, as readers see it. How it lies in memory is private to core/graph: outside
 * it, use `count` and the functions here, since a list may be mapped or compressed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Ids are dense, in order of first sight, and belong to their name while the writer runs. */
typedef uint32_t node_id;
typedef uint32_t topic_id;
#define NO_ID UINT32_MAX

enum { ID_LIST_INLINE = 2 };

/* Passed by value. {0} is the empty list. Only `count` is public. */
struct id_list {
    union {
        node_id inline_ids[ID_LIST_INLINE]; /* With no span. Most accounts' lists are this short. */
        const void *data; /* With one, that span's data; with more, an array of span_entry. */
    };
    uint32_t count;
    uint32_t span_count;
};

/* Consecutive ids in memory. */
struct id_block {
    const node_id *ids;
    uint32_t count;
};

/* A list over the caller's ids, which must ascend and outlive it. */
static inline struct id_list id_list_of(const node_id *ids, uint32_t count) {
    return (struct id_list){.data = ids, .count = count, .span_count = count > 0};
}

/* What follows, up to the loops, is private to core/graph and here only to be inlined.
 *
 * A list lies in spans, so that a change to a list of millions copies one span and the index of
 * spans. A span is an array of ids, or it is packed (core/graph/elias_fano.h), and its address is
 * then given as one byte too high. */
struct id_span {
    const void *data;
    uint32_t count;
};

struct span_entry {
    const void *data;
    uint32_t end; /* The members in this span and those before it. */
    node_id last;
};

enum { SPAN_PACKED = 1, SPAN_ROOM = 256 };

static inline bool span_is_packed(const void *data) {
    return (uintptr_t)data & SPAN_PACKED;
}

static inline struct id_span id_list_span(struct id_list list, uint32_t index) {
    if (list.span_count == 1) return (struct id_span){list.data, list.count};
    const struct span_entry *entry = (const struct span_entry *)list.data + index;
    return (struct id_span){entry->data, entry->end - (index ? entry[-1].end : 0)};
}

void span_unpack(struct id_span span, node_id *out);

struct list_reader {
    struct id_list list;
    uint32_t next;
    const node_id *at;
    const node_id *end;
};

__attribute__((always_inline)) static inline bool
list_reader_block(struct list_reader *reader, node_id room[SPAN_ROOM], struct id_block *out) {
    uint32_t index = reader->next++;
    if (index >= reader->list.span_count) {
        if (index > 0 || reader->list.count == 0) return false;
        memcpy(room, &reader->list.data, sizeof reader->list.inline_ids);
        *out = (struct id_block){room, reader->list.count};
        return true;
    }
    struct id_span span = id_list_span(reader->list, index);
    *out = (struct id_block){(const node_id *)span.data, span.count};
    if (span_is_packed(span.data)) {
        span_unpack(span, room);
        out->ids = room;
    }
    return true;
}

__attribute__((always_inline)) static inline bool
list_reader_next(struct list_reader *reader, node_id room[SPAN_ROOM], node_id *out) {
    if (__builtin_expect(reader->at == reader->end, 0)) {
        struct id_block block;
        if (!list_reader_block(reader, room, &block)) return false;
        reader->at = block.ids;
        reader->end = block.ids + block.count;
    }
    *out = *reader->at++;
    return true;
}

/* The loops. `break` works as usual in both. */

/* Declares `id` and runs the statement for each member, ascending. */
#define ID_LIST_FOREACH(id, of)                                                                    \
    for (node_id id = 0, id##_room[SPAN_ROOM], id##_once = 1; id##_once; id##_once = 0)            \
        for (struct list_reader id##_reader = {.list = (of)};                                      \
             list_reader_next(&id##_reader, id##_room, &(id));)

/* Declares the struct id_block `block` and runs the statement for each. Blocks ascend, are never
 * empty, and last for one turn of the loop. */
#define ID_LIST_FOREACH_BLOCK(block, of)                                                           \
    for (node_id block##_room[SPAN_ROOM], block##_once = 1; block##_once; block##_once = 0)        \
        for (struct id_block block = {0}; block##_once; block##_once = 0)                          \
            for (struct list_reader block##_reader = {.list = (of)};                               \
                 list_reader_block(&block##_reader, block##_room, &(block));)

static inline uint32_t id_list_block_count(struct id_list list) {
    return list.span_count ? list.span_count : list.count > 0;
}

/* Starts fetching the head of a list that will be read soon. Forced inline, because GCC drops a
 * call to a function that only prefetches. The last line matters, since lists are not aligned. */
__attribute__((always_inline)) static inline void id_list_prefetch(struct id_list list) {
    enum { LINE = 64, MOST = 4 * LINE, PACKED_HEAD = 16 };
    if (list.span_count == 0) return;
    const char *bytes = (const char *)list.data;
    size_t size =
        span_is_packed(bytes) ? PACKED_HEAD + (size_t)list.count * 2 : list.count * sizeof(node_id);
    size_t last = list.span_count > 1 ? 0 : (size < MOST ? size : MOST) - 1;
    __builtin_prefetch(bytes);
    __builtin_prefetch(bytes + (last < LINE ? last : LINE));
    __builtin_prefetch(bytes + (last < MOST / 2 ? last : MOST / 2));
    __builtin_prefetch(bytes + last);
}

/* The same for its first cache line only. */
__attribute__((always_inline)) static inline void id_list_prefetch_start(struct id_list list) {
    __builtin_prefetch(list.span_count ? list.data : NULL);
}

/* True only if the two hold the same ids. A list that no edit has touched between two snapshots is
 * always identical in them. Constant time. */
static inline bool id_list_identical(struct id_list a, struct id_list b) {
    return a.data == b.data && a.count == b.count && a.span_count == b.span_count;
}

/* Reads a list an id at a time, where the loops do not fit; on packed spans it is slower than they
 * are. It may be copied, and {0} is at its end. Its members are private. */
struct id_cursor {
    struct id_list list;
    const node_id *at; /* With `end`: what is left of a span that is not packed. */
    const node_id *end;
    uint32_t span; /* With `offset`: where reading goes on after that. */
    uint32_t offset;
    uint32_t waiting; /* How many ids were read ahead. They end where `ahead` does. */
    node_id ahead[15];
};

static inline struct id_cursor id_list_begin(struct id_list list) {
    return (struct id_cursor){.list = list};
}

/* Private. Returns false at the end of the list. */
bool id_cursor_refill(struct id_cursor *cursor);

static inline bool id_cursor_next(struct id_cursor *cursor, node_id *out) {
    if (cursor->at == cursor->end && cursor->waiting == 0 && !id_cursor_refill(cursor))
        return false;
    const node_id *ahead_end = cursor->ahead + sizeof cursor->ahead / sizeof *cursor->ahead;
    *out = cursor->waiting ? *(ahead_end - cursor->waiting--) : *cursor->at++;
    return true;
}

/* A cursor at the first member that is at least `id`. Time O(log count). */
struct id_cursor id_list_seek(struct id_list list, node_id id);
bool id_list_contains(struct id_list list, node_id id);

/* The member at a position below list.count. Time O(log blocks). */
node_id id_list_at(struct id_list list, uint32_t position);

/* A uniform choice, which does not depend on how the list lies in memory. It must not be empty. */
static inline node_id id_list_sample(struct id_list list, uint64_t random_bits) {
    return id_list_at(list, (uint32_t)((random_bits >> 32) * list.count >> 32));
}

/* Copies the members at each position p with (p + phase) % period < run, and returns how many: at
 * most (list.count / period + 2) * run. Needs phase < period and 0 < run <= period. Blocks that
 * hold none of them are not read. */
uint32_t id_list_select_runs(struct id_list list, uint32_t phase, uint32_t period, uint32_t run,
                             node_id *out);

/* Copies the members at positions first, first + step, ... and returns how many: at most
 * list.count / step + 1. Needs first < step. */
static inline uint32_t id_list_select(struct id_list list, uint32_t first, uint32_t step,
                                      node_id *out) {
    return id_list_select_runs(list, first ? step - first : 0, step, 1, out);
}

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
