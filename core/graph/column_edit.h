/* Changes to columns in the draft; private to core/graph. */
#pragma once

#include "core/graph/heap.h"

/* The node's cell, in a page that only the draft sees. The pointer lasts until the draft is next
 * published. */
union cell *column_edit(struct heap *heap, struct column *column, node_id node);

/* Retires the tree, but not what its cells point to. */
void column_retire(struct heap *heap, struct column *column);
