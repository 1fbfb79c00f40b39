#include "core/graph/list_edit.h"

/* A change copies a whole span, and a reader takes a cache miss at the start of each. With its
 * header, a full span of ids is exactly 1 KiB, one of the allocator's sizes. */
enum { SPAN_MAX_ENTRIES = 254 };

static size_t entry_bytes(size_t count, uint32_t stride) {
    return count * stride * sizeof(uint32_t);
}

static uint32_t *span_alloc(struct heap *heap, uint32_t count, uint32_t stride) {
    /* Allocators round up to 16 bytes, so that much room is free. */
    uint32_t room = MIN(((count + 1) | 3) - 1, SPAN_MAX_ENTRIES);
    return heap_alloc_with_room(heap, entry_bytes(room, stride), room);
}

static struct id_span span_of(const uint32_t *ids, uint32_t count, uint32_t stride) {
    return (struct id_span){ids, count, ids[(size_t)(count - 1) * stride]};
}

static struct id_span span_copy(struct heap *heap, const uint32_t *entries, uint32_t count,
                                uint32_t stride) {
    uint32_t *ids = span_alloc(heap, count, stride);
    memcpy(ids, entries, entry_bytes(count, stride));
    return span_of(ids, count, stride);
}

/* The span with `removed` entries taken out at `at`, and `added` put in. It must not end up empty.
 */
static struct id_span span_splice(struct heap *heap, struct id_span span, uint32_t stride,
                                  uint32_t at, uint32_t removed, const uint32_t *entries,
                                  uint32_t added) {
    uint32_t count = span.count - removed + added;
    bool is_private = heap_is_private(heap, span.ids);
    uint32_t *ids = (uint32_t *)span.ids;
    if (!is_private || heap_room(ids) < count) {
        /* A span that grows twice in one version is being filled, so it gets room to spare. */
        ids = span_alloc(heap, is_private ? count + count / 4 : count, stride);
        memcpy(ids, span.ids, entry_bytes(at, stride));
    }
    memmove(ids + (size_t)(at + added) * stride, span.ids + (size_t)(at + removed) * stride,
            entry_bytes(span.count - at - removed, stride));
    if (added) memcpy(ids + (size_t)at * stride, entries, entry_bytes(added, stride));
    if (ids != span.ids) heap_retire(heap, span.ids);
    return span_of(ids, count, stride);
}

static struct id_span *index_alloc(struct heap *heap, uint32_t room) {
    return heap_alloc_with_room(heap, room * sizeof(struct id_span), MIN(room, HEAP_MAX_ROOM));
}

/* The index of a list of several spans, private and with room for `count` of them. */
static struct id_span *index_edit(struct heap *heap, struct id_list *list, uint32_t count) {
    bool is_private = heap_is_private(heap, list->data);
    if (is_private && heap_room(list->data) >= count) return (struct id_span *)list->data;
    struct id_span *spans = index_alloc(heap, is_private ? count + count / 4 : count);
    memcpy(spans, list->data, list->span_count * sizeof *spans);
    heap_retire(heap, list->data);
    list->data = spans;
    return spans;
}

static void set_span(struct heap *heap, struct id_list *list, uint32_t index, struct id_span span) {
    if (list->span_count == 1) {
        list->data = span.ids;
    } else {
        index_edit(heap, list, list->span_count)[index] = span;
    }
}

/* Puts two spans in place of one. */
static void set_span_pair(struct heap *heap, struct id_list *list, uint32_t index,
                          struct id_span low, struct id_span high) {
    if (list->span_count == 1) list->data = index_alloc(heap, 2);
    struct id_span *spans = index_edit(heap, list, list->span_count + 1);
    memmove(spans + index + 2, spans + index + 1, (list->span_count - index - 1) * sizeof *spans);
    spans[index] = low;
    spans[index + 1] = high;
    list->span_count++;
}

static void drop_span(struct heap *heap, struct id_list *list, uint32_t index) {
    heap_retire(heap, id_list_span(*list, index).ids);
    if (list->span_count == 1) {
        list->data = NULL;
    } else if (list->span_count == 2) {
        const node_id *other = id_list_span(*list, 1 - index).ids;
        heap_retire(heap, list->data);
        list->data = other;
    } else {
        struct id_span *spans = index_edit(heap, list, list->span_count);
        memmove(spans + index, spans + index + 1, (list->span_count - index - 1) * sizeof *spans);
    }
    list->span_count--;
}

static void insert_into_full_span(struct heap *heap, struct id_list *list, uint32_t stride,
                                  struct list_place place, const uint32_t *entry) {
    struct id_span full = id_list_span(*list, place.span);
    if (place.at == full.count) {
        /* New accounts have the highest ids, so lists often grow at the end: leave spans full. */
        set_span_pair(heap, list, place.span, span_of(full.ids, full.count, stride),
                      span_copy(heap, entry, 1, stride));
        return;
    }
    uint32_t half = full.count / 2;
    struct id_span low = span_copy(heap, full.ids, half, stride);
    struct id_span high =
        span_copy(heap, full.ids + (size_t)half * stride, full.count - half, stride);
    heap_retire(heap, full.ids);
    if (place.at < half) {
        low = span_splice(heap, low, stride, place.at, 0, entry, 1);
    } else {
        high = span_splice(heap, high, stride, place.at - half, 0, entry, 1);
    }
    set_span_pair(heap, list, place.span, low, high);
}

void list_insert(struct heap *heap, struct id_list *list, uint32_t stride, struct list_place place,
                 const uint32_t *entry) {
    if (list->count == 0) {
        *list = list_build(heap, entry, 1, stride);
        return;
    }
    struct id_span span = id_list_span(*list, place.span);
    if (span.count == SPAN_MAX_ENTRIES) {
        insert_into_full_span(heap, list, stride, place, entry);
    } else {
        set_span(heap, list, place.span, span_splice(heap, span, stride, place.at, 0, entry, 1));
    }
    list->count++;
}

/* Without this, a hub that loses most of its followers would keep all its spans. */
static void merge_if_sparse(struct heap *heap, struct id_list *list, uint32_t stride,
                            uint32_t index) {
    if (list->span_count < 2) return;
    index = MIN(index, list->span_count - 2);
    struct id_span low = id_list_span(*list, index);
    struct id_span high = id_list_span(*list, index + 1);
    if (low.count + high.count > SPAN_MAX_ENTRIES / 2) return;
    set_span(heap, list, index, span_splice(heap, low, stride, low.count, 0, high.ids, high.count));
    drop_span(heap, list, index + 1);
}

void list_remove(struct heap *heap, struct id_list *list, uint32_t stride,
                 struct list_place place) {
    struct id_span span = id_list_span(*list, place.span);
    if (span.count == 1) {
        drop_span(heap, list, place.span);
    } else {
        set_span(heap, list, place.span, span_splice(heap, span, stride, place.at, 1, NULL, 0));
        merge_if_sparse(heap, list, stride, place.span);
    }
    list->count--;
}

struct id_list list_build(struct heap *heap, const uint32_t *entries, uint32_t count,
                          uint32_t stride) {
    struct id_list list = {.count = count};
    if (count == 0) return list;
    list.span_count = (count - 1) / SPAN_MAX_ENTRIES + 1;
    if (list.span_count == 1) {
        list.data = span_copy(heap, entries, count, stride).ids;
        return list;
    }
    struct id_span *spans = index_alloc(heap, list.span_count);
    for (uint32_t i = 0; i < list.span_count; i++) {
        uint32_t first = i * SPAN_MAX_ENTRIES;
        spans[i] = span_copy(heap, entries + (size_t)first * stride,
                             MIN(count - first, SPAN_MAX_ENTRIES), stride);
    }
    list.data = spans;
    return list;
}

void list_retire(struct heap *heap, struct id_list list) {
    for (uint32_t i = 0; i < list.span_count; i++) heap_retire(heap, id_list_span(list, i).ids);
    if (list.span_count > 1) heap_retire(heap, list.data);
}
