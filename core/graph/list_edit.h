/* Changes to lists in the draft; private to core/graph. An entry is `stride` words, the first its
 * id: one word in a struct id_list, two in a struct id_map. */
#pragma once

#include "core/graph/heap.h"
#include "core/graph/span.h"

struct list_edit {
    node_id owner; /* Of the list. */
    node_id id;
    uint32_t value; /* The entry's second word; with a stride of one, the caller's to use. */
    bool present;   /* Whether the id is to be in the list. */
    bool changed;   /* The outcome. */
};

/* How the spans that are written lie in memory. A list may mix packed spans with others. */
struct list_layout {
    uint32_t stride;
    bool packed; /* Where a span is long enough to gain by it. Needs a stride of one. */
};

/* Makes the edits in turn; their ids must not descend. Returns whether any changed the list. Each
 * span with a change is copied once, and so is the index of spans, at 16 bytes for each. */
bool list_merge(struct heap *heap, struct id_list *list, struct list_layout layout,
                struct list_edit *edits, size_t count);

/* From entries that ascend. */
struct id_list list_build(struct heap *heap, struct list_layout layout, const uint32_t *entries,
                          uint32_t count);

/* Replaces each of its blocks with a new one, with its ids renumbered unless `map` is NULL. The map
 * must drop none of them. */
void list_rewrite(struct heap *heap, struct id_list *list, struct list_layout layout,
                  const struct renumbering *map);
void list_retire(struct heap *heap, struct id_list list);
