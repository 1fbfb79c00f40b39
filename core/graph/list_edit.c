#include "core/graph/list_edit.h"

#include <assert.h>

#include "core/base/sort.h"

/* A shorter span would save less than a cache line. */
enum { FEWEST_PACKED = 24 };
_Static_assert(FEWEST_PACKED >= (int)ELIAS_FANO_MIN_IDS, "the code has a least length");

static size_t entry_bytes(size_t count, uint32_t stride) {
    return count * stride * sizeof(uint32_t);
}

/* Returns the new span's data. */
static const void *span_write(struct heap *heap, struct list_layout layout, const uint32_t *entries,
                              uint32_t count) {
    if (!layout.packed || count < FEWEST_PACKED) {
        size_t size = entry_bytes(count, layout.stride);
        return memcpy(heap_alloc(heap, size), entries, size);
    }
    struct elias_fano *code = heap_alloc(heap, elias_fano_size(entries, count));
    elias_fano_encode(vector_level(), entries, count, code);
    return (const char *)code + SPAN_PACKED;
}

/* Cuts entries that begin at the position `start` into spans of `each`, and writes those. */
static void write_spans(struct heap *heap, struct list_layout layout, struct id_block entries,
                        uint32_t each, uint32_t start, struct span_entry *out) {
    for (uint32_t first = 0; first < entries.count; first += each) {
        uint32_t count = MIN(entries.count - first, each);
        const uint32_t *from = entries.ids + (size_t)first * layout.stride;
        *out++ = (struct span_entry){.data = span_write(heap, layout, from, count),
                                     .end = start + first + count,
                                     .last = from[(size_t)(count - 1) * layout.stride]};
    }
}

static struct span_entry *index_alloc(struct heap *heap, uint32_t room) {
    return heap_alloc_with_room(heap, room * sizeof(struct span_entry), MIN(room, HEAP_MAX_ROOM));
}

/* The index of a list of several spans, private and with room for `count` of them. */
static struct span_entry *index_edit(struct heap *heap, struct id_list *list, uint32_t count) {
    bool is_private = heap_is_private(heap, list->data);
    if (is_private && heap_room(list->data) >= count) return (struct span_entry *)list->data;
    struct span_entry *spans = index_alloc(heap, is_private ? count + count / 4 : count);
    memcpy(spans, list->data, list->span_count * sizeof *spans);
    heap_retire(heap, list->data);
    list->data = spans;
    return spans;
}

static struct id_list build(struct heap *heap, struct list_layout layout, struct id_block entries,
                            uint32_t each) {
    struct id_list list = {.count = entries.count};
    if (entries.count == 0) return list;
    if (layout.stride == 1 && entries.count <= ID_LIST_INLINE) {
        list.inline_ids[0] = entries.ids[0];
        list.inline_ids[1] = entries.ids[entries.count - 1];
    } else if (entries.count <= each) {
        list.data = span_write(heap, layout, entries.ids, entries.count);
        list.span_count = 1;
    } else {
        list.span_count = (entries.count - 1) / each + 1;
        struct span_entry *spans = index_alloc(heap, list.span_count);
        write_spans(heap, layout, entries, each, 0, spans);
        list.data = spans;
    }
    return list;
}

struct id_list list_build(struct heap *heap, struct list_layout layout, const uint32_t *entries,
                          uint32_t count) {
    return build(heap, layout, (struct id_block){entries, count}, SPAN_MAX_ENTRIES);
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

static bool merge_span(struct merged *merged, struct id_block span, struct list_edit *edits,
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

/* A span that has overflowed is cut in half, which leaves both parts room to grow. */
static uint32_t span_length_for(const struct merged *merged) {
    return merged->count <= SPAN_MAX_ENTRIES ? SPAN_MAX_ENTRIES : (merged->count + 1) / 2;
}

/* An edit moves the end of every later span. So that many edits cost one pass over the index, the
 * ends from `settled` on are left too low by `shift`, modulo 2^32, until they are needed. */
struct merging {
    struct heap *heap;
    struct id_list *list;
    struct list_layout layout;
    uint32_t settled;
    uint32_t shift; /* Not 0 only while the list has a private index. */
};

static void settle_ends(struct merging *merging, uint32_t count) {
    struct span_entry *spans = (struct span_entry *)merging->list->data;
    uint32_t shift = merging->shift;
    if (shift) {
        for (uint32_t i = merging->settled; i < count; i++) spans[i].end += shift;
        for (uint32_t i = count; i < merging->settled; i++) spans[i].end -= shift;
    }
    merging->settled = count;
}

/* In a list of several spans, whose ends are settled up to this one. */
static void replace_span(struct merging *merging, uint32_t index, struct merged *merged) {
    struct heap *heap = merging->heap;
    struct id_list *list = merging->list;
    uint32_t after = index + 1;
    /* Without this, a hub that loses most of its followers would keep all its spans. */
    if (after < list->span_count && merged->count < SPAN_MAX_ENTRIES / 2) {
        settle_ends(merging, after + 1);
        struct id_span next = id_list_span(*list, after);
        if (merged->count + next.count <= SPAN_MAX_ENTRIES / 2) {
            node_id room[SPAN_ROOM];
            merged_append(merged, span_entries(next, room), next.count);
            after++;
        }
        settle_ends(merging, after);
    }
    uint32_t added = (merged->count + SPAN_MAX_ENTRIES - 1) / SPAN_MAX_ENTRIES;
    uint32_t span_count = list->span_count - (after - index) + added;
    struct span_entry *spans = index_edit(heap, list, MAX(span_count, list->span_count));
    uint32_t start = index ? spans[index - 1].end : 0;
    uint32_t growth = start + merged->count - spans[after - 1].end;
    for (uint32_t i = index; i < after; i++) heap_retire(heap, span_block(spans[i].data));
    if (index + added != after)
        memmove(spans + index + added, spans + after, (list->span_count - after) * sizeof *spans);
    write_spans(heap, merging->layout, (struct id_block){merged->words, merged->count},
                span_length_for(merged), start, spans + index);
    list->count += growth;
    list->span_count = span_count;
    merging->settled = index + added;
    merging->shift += growth;
    if (span_count > 1) return;
    list->data = spans[0].data;
    merging->shift = 0;
    heap_retire(heap, spans);
}

/* On a large graph most spans get one edit in a batch, which a packed one can take as it is.
 * Returns false if it has to be unpacked after all. */
static bool splice_span(struct merging *merging, uint32_t index, struct list_edit *edit) {
    struct id_list *list = merging->list;
    struct id_span span = id_list_span(*list, index);
    if (!merging->layout.packed || !span_is_packed(span.data)) return false;
    const struct elias_fano *code = span_block(span.data);
    bool found = false;
    uint32_t position = elias_fano_search(code, span.count, edit->id, &found);
    edit->changed = found != edit->present;
    if (!edit->changed) return true;
    uint32_t growth = edit->present ? 1 : UINT32_MAX;
    uint32_t count = span.count + growth;
    bool may_absorb = found && list->span_count > 1 && count < SPAN_MAX_ENTRIES / 2;
    if (may_absorb || count < FEWEST_PACKED || count > SPAN_MAX_ENTRIES) return false;
    uint8_t room[ELIAS_FANO_SPLICE_ROOM];
    size_t size = elias_fano_splice(code, span.count, position, edit->id, edit->present, room);
    if (size == 0) return false;

    const char *data = memcpy(heap_alloc(merging->heap, size), room, size);
    heap_retire(merging->heap, code);
    list->count += growth;
    if (list->span_count == 1) {
        list->data = data + SPAN_PACKED;
        return true;
    }
    struct span_entry *entry = &index_edit(merging->heap, list, list->span_count)[index];
    *entry =
        (struct span_entry){data + SPAN_PACKED, entry->end + growth, MAX(entry->last, edit->id)};
    merging->shift += growth;
    return true;
}

bool list_merge(struct heap *heap, struct id_list *list, struct list_layout layout,
                struct list_edit *edits, size_t count) {
    struct merging merging = {heap, list, layout, 0, 0};
    bool changed = false;
    for (size_t taken = 0; count > 0; edits += taken, count -= taken) {
        uint32_t index = id_list_find_span(*list, edits->id);
        settle_ends(&merging, index + 1);
        node_id last = index + 1 < list->span_count
                           ? ((const struct span_entry *)list->data)[index].last
                           : NO_ID;
        taken = 1;
        while (taken < MIN(count, SPAN_MAX_ENTRIES) && edits[taken].id <= last) taken++;
        if (taken == 1 && list->span_count && splice_span(&merging, index, edits)) {
            changed |= edits->changed;
            continue;
        }
        node_id room[SPAN_ROOM];
        struct id_block old = {list->inline_ids, list->count};
        if (list->span_count) {
            struct id_span span = id_list_span(*list, index);
            old = (struct id_block){span_entries(span, room), span.count};
        }
        struct merged merged;
        merged.count = 0;
        merged.stride = layout.stride;
        if (!merge_span(&merged, old, edits, taken)) continue;
        changed = true;
        if (list->span_count > 1) {
            replace_span(&merging, index, &merged);
        } else {
            list_retire(heap, *list);
            *list = build(heap, layout, (struct id_block){merged.words, merged.count},
                          span_length_for(&merged));
        }
    }
    settle_ends(&merging, list->span_count);
    return changed;
}

static void renumber_entries(uint32_t *entries, uint32_t count, uint32_t stride,
                             const struct renumbering *map) {
    for (uint32_t *id = entries; count > 0; count--, id += stride) {
        *id = renumbered_id(map, *id);
        assert(*id != NO_ID);
    }
}

void list_rewrite(struct heap *heap, struct id_list *list, struct list_layout layout,
                  const struct renumbering *map) {
    if (map && list->span_count == 0 && list->count)
        renumber_entries(list->inline_ids, ID_LIST_INLINE, 1, map);
    struct span_entry *spans =
        list->span_count > 1 ? index_edit(heap, list, list->span_count) : NULL;
    for (uint32_t i = 0; i < list->span_count; i++) {
        struct id_span span = id_list_span(*list, i);
        uint32_t room[2 * SPAN_ROOM];
        const uint32_t *entries = span_entries(span, room);
        if (map) {
            entries = memmove(room, entries, entry_bytes(span.count, layout.stride));
            renumber_entries(room, span.count, layout.stride, map);
        }
        const void *data = span_write(heap, layout, entries, span.count);
        if (spans) {
            spans[i].data = data;
            spans[i].last = entries[(size_t)(span.count - 1) * layout.stride];
        } else {
            list->data = data;
        }
        heap_retire(heap, span_block(span.data));
    }
}

void list_retire(struct heap *heap, struct id_list list) {
    for (uint32_t i = 0; i < list.span_count; i++)
        heap_retire(heap, span_block(id_list_span(list, i).data));
    if (list.span_count > 1) heap_retire(heap, list.data);
}
