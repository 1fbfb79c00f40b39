#include "core/graph/edit_queue.h"

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS, INSERTION_SORT_LIMIT = 48 };

static uint64_t key_of(const struct list_edit *edit) {
    return (uint64_t)edit->owner << 32 | edit->id;
}

static void insertion_sort(struct list_edit *edits, size_t count) {
    for (size_t i = 1; i < count; i++) {
        struct list_edit edit = edits[i];
        size_t at = i;
        for (; at > 0 && key_of(&edits[at - 1]) > key_of(&edit); at--) edits[at] = edits[at - 1];
        edits[at] = edit;
    }
}

static void distribute(const struct list_edit *from, struct list_edit *to, size_t count,
                       unsigned shift) {
    uint32_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++) starts[(key_of(&from[i]) >> shift) % DIGITS + 1]++;
    for (size_t digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < count; i++) to[starts[(key_of(&from[i]) >> shift) % DIGITS]++] = from[i];
}

/* By owner and then id, keeping the order of edits to one pair. */
static void sort_edits(struct edit_queue *queue, bool sorted_by_id) {
    if (queue->count <= INSERTION_SORT_LIMIT) {
        insertion_sort(queue->edits, queue->count);
        return;
    }
    struct list_edit *spare = mem_resize(NULL, queue->capacity, sizeof *spare);
    uint64_t bits_in_use = 0;
    for (size_t i = 0; i < queue->count; i++) bits_in_use |= key_of(&queue->edits[i]);
    for (unsigned field = sorted_by_id ? 32 : 0; field <= 32; field += 32) {
        uint64_t highest = bits_in_use >> field & UINT32_MAX;
        for (unsigned shift = 0; highest >> shift; shift += DIGIT_BITS) {
            distribute(queue->edits, spare, queue->count, field + shift);
            struct list_edit *sorted = spare;
            spare = queue->edits;
            queue->edits = sorted;
        }
    }
    free(spare);
}

/* An edit reads a page, through it perhaps an index of spans, and then a span: a chain of cache
 * misses on a large graph. Each link is started some edits before the next is needed. */
enum { PREFETCH_STEP = 8, CACHE_LINE_BYTES = 64 };

/* Forced inline, because GCC drops a call to a function that only prefetches. */
#define PREFETCHER __attribute__((always_inline)) static inline

PREFETCHER void prefetch_block(const void *block, size_t size) {
    const char *end = (const char *)block + size;
    for (const char *at = (const char *)heap_header(block); at < end; at += CACHE_LINE_BYTES) {
        __builtin_prefetch(at);
    }
    __builtin_prefetch(end - 1);
}

PREFETCHER void prefetch_span(struct id_span span) {
    prefetch_block(span_block(span.data), span_likely_bytes(span));
}

static bool starts_list(const struct edit_queue *queue, size_t at) {
    return at < queue->count && queue->edits[at].owner != queue->edits[at - 1].owner;
}

PREFETCHER void prefetch_ahead(const struct column *column, const struct edit_queue *queue,
                               size_t at) {
    size_t near = at + PREFETCH_STEP;
    size_t middle = near + PREFETCH_STEP;
    size_t far = middle + PREFETCH_STEP;
    if (far < queue->count && queue->edits[far].owner / COLUMN_PAGE_CELLS !=
                                  queue->edits[far - 1].owner / COLUMN_PAGE_CELLS) {
        prefetch_block(column_page(column, queue->edits[far].owner),
                       column_page_bytes(column->time_bytes));
    }
    if (starts_list(queue, middle)) {
        struct id_list list = column_cell(column, queue->edits[middle].owner)->list;
        if (list.span_count == 1) prefetch_span(id_list_span(list, 0));
        if (list.span_count > 1)
            prefetch_block(list.data, MIN(list.span_count, 64) * sizeof(struct span_entry));
    }
    if (near < queue->count) {
        struct id_list list = column_cell(column, queue->edits[near].owner)->list;
        if (list.span_count <= 1) return;
        struct id_span span = id_list_span(list, id_list_find_span(list, queue->edits[near].id));
        bool fetched =
            !starts_list(queue, near) && queue->edits[near - 1].id + 64 > queue->edits[near].id;
        if (!fetched) prefetch_span(span);
    }
}

/* `times` is NULL, or as for edit_queue_flush_following(). */
static void edit_lists(struct edit_queue *queue, struct graph *graph, enum column_name name,
                       const uint32_t *times) {
    /* A hub's edits go in pieces, so that fetching stays just ahead of them. */
    enum { PIECE = 64 };
    for (size_t first = 0, end = 0, counted = 0; first < queue->count; first = end) {
        do {
            size_t later = MIN(end + (size_t)2 * PREFETCH_STEP, queue->count - 1);
            if (times) __builtin_prefetch(&times[queue->edits[later].value]);
            prefetch_ahead(&graph->draft.columns[name], queue, end++);
        } while (end < MIN(queue->count, first + PIECE) && !starts_list(queue, end));
        draft_edit_list(graph, name, &queue->edits[first], end - first);
        /* Counting lags a little, or it would wait for the copy of the page to be written. */
        size_t ready = end == queue->count ? end : end - MIN(end, PREFETCH_STEP);
        for (; times && counted < ready; counted++) {
            const struct list_edit *edit = &queue->edits[counted];
            if (!edit->changed || times[edit->value] == 0) continue;
            if (name == COLUMN_FOLLOWING) {
                draft_count_made(graph, edit->owner, times[edit->value]);
            } else {
                draft_count_gained(graph, edit->owner, times[edit->value]);
            }
        }
    }
}

void edit_queue_flush_one_way(struct edit_queue *queue, struct graph *graph,
                              enum column_name name) {
    sort_edits(queue, false);
    edit_lists(queue, graph, name, NULL);
    queue->count = 0;
}

/* Makes the edits, and leaves in the queue the reverse of each that had an effect. */
static void flush_forward(struct edit_queue *queue, struct graph *graph, enum column_name relation,
                          bool *changed, const uint32_t *times) {
    sort_edits(queue, false);
    edit_lists(queue, graph, relation, times);
    size_t kept = 0;
    for (size_t i = 0; i < queue->count; i++) {
        struct list_edit edit = queue->edits[i];
        if (!edit.changed) continue;
        if (changed) changed[edit.value] = true;
        queue->edits[kept++] = (struct list_edit){
            .owner = edit.id, .id = edit.owner, .value = edit.value, .present = edit.present};
    }
    queue->count = kept;
    sort_edits(queue, true);
}

void edit_queue_flush(struct edit_queue *queue, struct graph *graph, enum column_name relation) {
    flush_forward(queue, graph, relation, NULL, NULL);
    edit_lists(queue, graph, relation_table[relation].reverse, NULL);
    queue->count = 0;
}

void edit_queue_flush_following(struct edit_queue *queue, struct graph *graph, bool *changed,
                                const uint32_t *times) {
    flush_forward(queue, graph, COLUMN_FOLLOWING, changed, times);
}

void edit_queue_flush_followers(struct edit_queue *queue, struct graph *graph,
                                const uint32_t *times) {
    edit_lists(queue, graph, COLUMN_FOLLOWERS, times);
    queue->count = 0;
}
