/* Changes to lists in the draft; private to core/graph. An entry is `stride` words, the first its
 * id: one word in a struct id_list, two in a struct id_map. */
#pragma once

#include "core/graph/heap.h"

struct list_edit {
    node_id owner; /* Of the list. */
    node_id id;
    uint32_t value; /* The entry's second word; with a stride of one, the caller's to use. */
    bool present;   /* Whether the id is to be in the list. */
    bool changed;   /* The outcome. */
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

/* Makes the edits in turn; their ids must not descend. Returns whether any changed the list. Each
 * span with a change is copied once, and so is the index of spans, at 16 bytes for each. */
bool list_merge(struct heap *heap, struct id_list *list, uint32_t stride, struct list_edit *edits,
                size_t count);

/* From entries that ascend. */
struct id_list list_build(struct heap *heap, const uint32_t *entries, uint32_t count,
                          uint32_t stride);
/* Replaces each of its blocks with a copy. */
void list_relocate(struct heap *heap, struct id_list *list, uint32_t stride);
void list_retire(struct heap *heap, struct id_list list);
