/* Many changes to one relation, made together; private to core/graph. Sorted by account, they touch
 * each page and span once and in a known order, so that memory can be fetched ahead. */
#pragma once

#include "core/graph/draft.h"

/* A queue of this many edits gains nothing by growing further. */
enum { EDIT_QUEUE_LONG = 1 << 18 };

/* Start from {0}. */
struct edit_queue {
    struct list_edit *edits;
    size_t count;
    size_t capacity;
};

/* `tag` is the caller's. */
static inline void edit_queue_add(struct edit_queue *queue, node_id from, node_id to, bool present,
                                  uint32_t tag) {
    MEM_RESERVE(queue->edits, queue->capacity, queue->count + 1);
    queue->edits[queue->count++] =
        (struct list_edit){.owner = from, .id = to, .value = tag, .present = present};
}

/* Makes the edits in turn, in a column that has no reverse, and empties the queue. */
void edit_queue_flush_one_way(struct edit_queue *queue, struct graph *graph, enum column_name name);

/* Has the effect of draft_relate() for each edit in turn, and empties the queue. If `changed` is
 * not NULL, it sets changed[tag] for each edit that had an effect. Time O(edits), plus the spans.
 */
void edit_queue_flush(struct edit_queue *queue, struct graph *graph, enum column_name relation,
                      bool *changed);
