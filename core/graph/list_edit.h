/* Changes to lists in the draft; private to core/graph. An entry is `stride` words, the first its
 * id: one word in a struct id_list, two in a struct id_map.
 *
 * The first change to a list in a version copies one span and the index of spans, 16 bytes for
 * each. Later ones move entries within that copy. */
#pragma once

#include "core/base/sort.h"
#include "core/graph/heap.h"

/* Where an id is in a list, or would go. Valid until the list changes. */
struct list_place {
    uint32_t span;
    uint32_t at;
    bool found;
};

/* The first span whose last id is at least `id`, or else the last span. */
static inline uint32_t id_list_find_span(struct id_list list, node_id id) {
    if (list.span_count <= 1) return 0;
    const struct id_span *spans = list.data;
    uint32_t base = 0;
    for (uint32_t count = list.span_count; count > 1;) {
        uint32_t half = count / 2;
        base += half & (0U - (spans[base + half - 1].last < id));
        count -= half;
    }
    return base;
}

static inline struct list_place list_locate(struct id_list list, uint32_t stride, node_id id) {
    if (list.count == 0) return (struct list_place){0};
    uint32_t index = id_list_find_span(list, id);
    struct id_span span = id_list_span(list, index);
    uint32_t at = lower_bound_u32(span.ids, span.count, stride, id);
    return (struct list_place){
        .span = index, .at = at, .found = at < span.count && span.ids[(size_t)at * stride] == id};
}

void list_insert(struct heap *heap, struct id_list *list, uint32_t stride, struct list_place place,
                 const uint32_t *entry);
void list_remove(struct heap *heap, struct id_list *list, uint32_t stride, struct list_place place);

/* From entries that ascend. */
struct id_list list_build(struct heap *heap, const uint32_t *entries, uint32_t count,
                          uint32_t stride);
void list_retire(struct heap *heap, struct id_list list);
