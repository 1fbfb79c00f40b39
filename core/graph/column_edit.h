/* Changes to columns in the draft; private to core/graph. */
#pragma once

#include "core/graph/heap.h"

static inline size_t column_page_bytes(uint32_t time_bytes) {
    return offsetof(struct column_page, gained) + time_bytes;
}

/* Gives the draft a new page for the node, in place of a shared, absent or shorter one. */
struct column_page *column_copy_page(struct heap *heap, struct column *column, node_id node,
                                     uint32_t time_bytes);

/* The node's page, which only the draft sees, with at least `time_bytes` of times. The pointer
 * lasts until the draft is next frozen, or the page is given times. */
static inline struct column_page *column_edit(struct heap *heap, struct column *column,
                                              node_id node, uint32_t time_bytes) {
    const struct column_page *page = column_page(column, node);
    if (page != &column_empty_page && heap_is_private(heap, page) && page->time_bytes >= time_bytes)
        return (struct column_page *)page;
    return column_copy_page(heap, column, node, time_bytes);
}

/* Retires the tree, but not what its cells point to. */
void column_retire(struct heap *heap, struct column *column);
