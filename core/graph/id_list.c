#include "core/graph/id_list.h"

#include <string.h>

#include "core/base/sort.h"
#include "core/graph/list_edit.h"

struct id_cursor id_list_seek(struct id_list list, node_id id) {
    if (list.count == 0) return (struct id_cursor){0};
    uint32_t index = id_list_find_span(list, id);
    struct id_span span = id_list_span(list, index);
    return (struct id_cursor){
        .at = span.ids + lower_bound_u32(span.ids, span.count, 1, id),
        .end = span.ids + span.count,
        .next_span = list.span_count > 1 ? (const struct id_span *)list.data + index + 1 : NULL,
        .spans_left = list.span_count - index - 1};
}

static const uint32_t *find_entry(struct id_list list, uint32_t stride, node_id id) {
    if (list.count == 0) return NULL;
    struct id_span span = id_list_span(list, id_list_find_span(list, id));
    size_t at = lower_bound_u32(span.ids, span.count, stride, id);
    return at < span.count && span.ids[at * stride] == id ? &span.ids[at * stride] : NULL;
}

bool id_list_contains(struct id_list list, node_id id) {
    return find_entry(list, 1, id) != NULL;
}

uint32_t id_map_find(struct id_map map, node_id id) {
    const uint32_t *entry = find_entry(map.pairs, 2, id);
    return entry ? entry[1] : NO_ID;
}

bool id_map_next(struct id_map_cursor *cursor, node_id *id, uint32_t *value) {
    if (cursor->span == cursor->map.pairs.span_count) return false;
    struct id_span span = id_list_span(cursor->map.pairs, cursor->span);
    *id = span.ids[(size_t)2 * cursor->at];
    *value = span.ids[(size_t)2 * cursor->at + 1];
    if (++cursor->at == span.count) {
        cursor->span++;
        cursor->at = 0;
    }
    return true;
}

bool id_map_same(struct id_map a, struct id_map b) {
    if (a.pairs.count != b.pairs.count || a.pairs.span_count != b.pairs.span_count) return false;
    for (uint32_t i = 0; a.pairs.data != b.pairs.data && i < a.pairs.span_count; i++) {
        struct id_span one = id_list_span(a.pairs, i);
        struct id_span other = id_list_span(b.pairs, i);
        if (one.count != other.count) return false;
        size_t bytes = 2 * sizeof(uint32_t) * one.count;
        if (one.ids != other.ids && memcmp(one.ids, other.ids, bytes) != 0) return false;
    }
    return true;
}

node_id id_list_sample(struct id_list list, uint64_t random_bits) {
    uint32_t index = (uint32_t)(((random_bits >> 32) * list.span_count) >> 32);
    struct id_span span = id_list_span(list, index);
    return span.ids[((random_bits & UINT32_MAX) * span.count) >> 32];
}

node_id id_list_at(struct id_list list, uint32_t position) {
    for (uint32_t i = 0;; i++) {
        struct id_span span = id_list_span(list, i);
        if (position < span.count) return span.ids[position];
        position -= span.count;
    }
}

uint32_t id_list_select(struct id_list list, uint32_t first, uint32_t step, node_id *out) {
    uint32_t count = 0;
    uint64_t at = first;
    ID_LIST_FOREACH_BLOCK(block, list) {
        for (; at < block.count; at += step) out[count++] = block.ids[at];
        at -= block.count;
    }
    return count;
}

void id_list_copy(struct id_list list, node_id *out) {
    for (uint32_t i = 0; i < list.span_count; i++) {
        struct id_span span = id_list_span(list, i);
        memcpy(out, span.ids, span.count * sizeof *out);
        out += span.count;
    }
}

/* The cursor's next id, left in place; NO_ID, which sorts last, at the end. */
static node_id peek(struct id_cursor *cursor) {
    node_id id = NO_ID;
    if (id_cursor_next(cursor, &id)) cursor->at--;
    return id;
}

void id_list_diff(struct id_list before, struct id_list after,
                  void (*visit)(void *context, node_id id, bool added), void *context) {
    struct id_cursor old = id_list_begin(before);
    struct id_cursor new = id_list_begin(after);
    for (;;) {
        node_id was = peek(&old);
        node_id now = peek(&new);
        if (was < now) {
            visit(context, was, false);
            old.at++;
        } else if (now < was) {
            visit(context, now, true);
            new.at++;
        } else if (was == NO_ID) {
            return;
        } else if (old.at == new.at && old.end == new.end) {
            old.at = new.at = old.end;
        } else {
            old.at++;
            new.at++;
        }
    }
}
