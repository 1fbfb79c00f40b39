#include "core/graph/list_edit.h"

#include "core/base/sort.h"

/* A change copies a whole span, and a reader takes a cache miss at the start of each. With its
 * header, a full span of ids is exactly 1 KiB, one of the allocator's sizes. */
enum { SPAN_MAX_ENTRIES = 254 };

static size_t entry_bytes(size_t count, uint32_t stride) {
    return count * stride * sizeof(uint32_t);
}

static struct id_span span_copy(struct heap *heap, const uint32_t *entries, uint32_t count,
                                uint32_t stride) {
    size_t size = entry_bytes(count, stride);
    return (struct id_span){.ids = memcpy(heap_alloc(heap, size), entries, size),
                            .count = count,
                            .last = entries[(size_t)(count - 1) * stride]};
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

/* A span's entries on their way through a merge, which takes at most a span's worth of edits. */
struct merged {
    uint32_t words[2 * SPAN_MAX_ENTRIES * 2];
    uint32_t count;
    uint32_t stride;
};

static inline void merged_append(struct merged *merged, const uint32_t *entries, uint32_t count) {
    memcpy(merged->words + (size_t)merged->count * merged->stride, entries,
           entry_bytes(count, merged->stride));
    merged->count += count;
}

/* The id's entry, if there is one, is the last so far. */
static inline void merged_edit(struct merged *merged, struct list_edit *edit) {
    uint32_t *end = merged->words + (size_t)merged->count * merged->stride;
    bool found = merged->count > 0 && *(end - merged->stride) == edit->id;
    edit->changed =
        found != edit->present || (found && merged->stride == 2 && end[-1] != edit->value);
    uint32_t *entry = found ? end - merged->stride : end;
    entry[merged->stride - 1] = edit->value;
    entry[0] = edit->id;
    merged->count += (uint32_t)edit->present - (uint32_t)found;
}

static bool merge_span(struct merged *merged, struct id_span span, struct list_edit *edits,
                       size_t count) {
    bool changed = false;
    for (struct list_edit *edit = edits; edit < edits + count; edit++) {
        uint32_t up_to_id = lower_bound_u32(span.ids, span.count, merged->stride, edit->id + 1);
        if (span.count && up_to_id) {
            merged_append(merged, span.ids, up_to_id);
            span.ids += (size_t)up_to_id * merged->stride;
            span.count -= up_to_id;
        }
        merged_edit(merged, edit);
        changed |= edit->changed;
    }
    if (changed && span.count) merged_append(merged, span.ids, span.count);
    return changed;
}

/* Without this, a hub that loses most of its followers would keep all its spans. */
static void absorb_next_if_sparse(struct heap *heap, struct id_list *list, uint32_t index,
                                  struct merged *merged) {
    if (index + 1 >= list->span_count) return;
    struct id_span next = id_list_span(*list, index + 1);
    if (merged->count + next.count > SPAN_MAX_ENTRIES / 2) return;
    merged_append(merged, next.ids, next.count);
    drop_span(heap, list, index + 1);
}

static void replace_span(struct heap *heap, struct id_list *list, uint32_t index,
                         struct merged *merged) {
    struct id_span old = id_list_span(*list, index);
    uint32_t stride = merged->stride;
    uint32_t count = list->count - old.count + merged->count;
    absorb_next_if_sparse(heap, list, index, merged);
    list->count = count;
    if (merged->count == 0) {
        drop_span(heap, list, index);
        return;
    }
    heap_retire(heap, old.ids);
    if (merged->count <= SPAN_MAX_ENTRIES) {
        set_span(heap, list, index, span_copy(heap, merged->words, merged->count, stride));
        return;
    }
    uint32_t half = merged->count / 2;
    set_span_pair(
        heap, list, index, span_copy(heap, merged->words, half, stride),
        span_copy(heap, merged->words + (size_t)half * stride, merged->count - half, stride));
}

bool list_merge(struct heap *heap, struct id_list *list, uint32_t stride, struct list_edit *edits,
                size_t count) {
    bool changed = false;
    for (size_t taken = 0; count > 0; edits += taken, count -= taken) {
        uint32_t index = id_list_find_span(*list, edits->id);
        struct id_span span = list->count ? id_list_span(*list, index) : (struct id_span){0};
        node_id last = index + 1 < list->span_count ? span.last : NO_ID;
        taken = 1;
        while (taken < MIN(count, SPAN_MAX_ENTRIES) && edits[taken].id <= last) taken++;
        struct merged merged;
        merged.count = 0;
        merged.stride = stride;
        if (!merge_span(&merged, span, edits, taken)) continue;
        changed = true;
        if (list->count) {
            replace_span(heap, list, index, &merged);
        } else {
            *list = list_build(heap, merged.words, merged.count, stride);
        }
    }
    return changed;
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

void list_relocate(struct heap *heap, struct id_list *list, uint32_t stride) {
    for (uint32_t i = 0; i < list->span_count; i++) {
        struct id_span span = id_list_span(*list, i);
        span.ids = heap_replace(heap, span.ids, entry_bytes(span.count, stride));
        set_span(heap, list, i, span);
    }
}

void list_retire(struct heap *heap, struct id_list list) {
    for (uint32_t i = 0; i < list.span_count; i++) heap_retire(heap, id_list_span(list, i).ids);
    if (list.span_count > 1) heap_retire(heap, list.data);
}
