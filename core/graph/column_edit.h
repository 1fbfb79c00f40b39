/* Changes to columns in the draft; private to core/graph. */
#pragma once

#include "core/graph/heap.h"

/* Gives the draft a page of its own for the node, in place of a shared or absent one. */
struct column_page *column_copy_page(struct heap *heap, struct column *column, node_id node);

/* The node's page, which only the draft sees. The pointer lasts until the draft is next frozen. */
static inline struct column_page *column_edit(struct heap *heap, struct column *column,
                                              node_id node) {
    const struct column_page *page = column_page(column, node);
    if (page != &column_empty_page && heap_is_private(heap, page))
        return (struct column_page *)page;
    return column_copy_page(heap, column, node);
}

/* Retires the tree, but not what its cells point to. */
void column_retire(struct heap *heap, struct column *column);
