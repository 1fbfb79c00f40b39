/* Finding and reading the spans of a list; private to core/graph. */
#pragma once

#include "core/graph/elias_fano.h"
#include "core/graph/id_list.h"

/* A change copies a whole span, and a reader takes a cache miss at the start of each. With its
 * header, a full span of plain ids is exactly 1 KiB, one of the allocator's sizes. */
enum { SPAN_MAX_ENTRIES = 254 };
_Static_assert(SPAN_MAX_ENTRIES <= (int)ELIAS_FANO_MAX_IDS && SPAN_MAX_ENTRIES <= (int)SPAN_ROOM,
               "any span can be packed, and unpacked into a reader's room");

/* The allocation that a span's data, or a list's, points into. */
static inline const void *span_block(const void *data) {
    return (const char *)data - span_is_packed(data);
}

/* For prefetching a span of ids, which must not read it. */
static inline size_t span_likely_bytes(struct id_span span) {
    return span_is_packed(span.data) ? sizeof(struct elias_fano) + (size_t)span.count * 2
                                     : span.count * sizeof(node_id);
}

/* Its entries: where they lie, or unpacked into `room`. */
static inline const uint32_t *span_entries(struct id_span span, node_id room[SPAN_ROOM]) {
    if (!span_is_packed(span.data)) return span.data;
    span_unpack(span, room);
    return room;
}

/* The first span whose last id is at least `id`, or else the last span. */
static inline uint32_t id_list_find_span(struct id_list list, node_id id) {
    const struct span_entry *spans = list.data;
    uint32_t base = 0;
    for (uint32_t count = list.span_count; count > 1;) {
        uint32_t half = count / 2;
        base += half & (0U - (spans[base + half - 1].last < id));
        count -= half;
    }
    return base;
}
