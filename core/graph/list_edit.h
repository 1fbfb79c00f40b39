/* Changes to lists in the draft; private to core/graph. An entry is `stride` words, the first its
 * id: one word in a struct id_list, two in a struct id_map.
 *
 * The first change to a list in a version copies one span and the index of spans, 16 bytes for
 * each. Later ones move entries within that copy. */
#pragma once

#include "core/graph/heap.h"

/* Where an id is in a list, or would go. Valid until the list changes. */
struct list_place {
    uint32_t span;
    uint32_t at;
    bool found;
};

/* The first span whose last id is at least `id`, or else the last span. */
uint32_t id_list_find_span(struct id_list list, node_id id);

struct list_place list_locate(struct id_list list, uint32_t stride, node_id id);
void list_insert(struct heap *heap, struct id_list *list, uint32_t stride, struct list_place place,
                 const uint32_t *entry);
void list_remove(struct heap *heap, struct id_list *list, uint32_t stride, struct list_place place);

/* From entries that ascend. */
struct id_list list_build(struct heap *heap, const uint32_t *entries, uint32_t count,
                          uint32_t stride);
void list_retire(struct heap *heap, struct id_list list);
