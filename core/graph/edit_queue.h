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

/* Has the effect of draft_relate() for each edit in turn, and empties the queue. Time O(edits),
 * plus the spans. */
void edit_queue_flush(struct edit_queue *queue, struct graph *graph, enum column_name relation);

/* The same for follows, in two halves, between which no account's followers may be read. The first
 * sets changed[tag] for each edit that had an effect. Each half also counts every new follow whose
 * times[tag] is not 0, as made or as gained. It does so while the page is in the cache, which is
 * most of what a count costs. */
void edit_queue_flush_following(struct edit_queue *queue, struct graph *graph, bool *changed,
                                const uint32_t *times);
void edit_queue_flush_followers(struct edit_queue *queue, struct graph *graph,
                                const uint32_t *times);
