#include "core/graph/id_list.h"

#include "core/base/memory.h"
#include "core/base/sort.h"
#include "core/graph/span.h"

void span_unpack(struct id_span span, node_id *out) {
    elias_fano_decode(vector_level(), span_block(span.data), span.count, out);
}

/* As id_list_span(), with inline ids as the one span. */
static struct id_span any_span(const struct id_list *list, uint32_t index) {
    if (list->span_count == 0) return (struct id_span){list->inline_ids, list->count};
    return id_list_span(*list, index);
}

static void span_read(struct id_span span, uint32_t start, uint32_t length, node_id *out) {
    if (span_is_packed(span.data)) {
        elias_fano_read(span_block(span.data), span.count, start, length, out);
    } else {
        for (uint32_t i = 0; i < length; i++) out[i] = ((const node_id *)span.data)[start + i];
    }
}

/* The offset of the first entry whose id is at least `id`. */
static uint32_t span_search(struct id_span span, uint32_t stride, node_id id, bool *found) {
    if (span_is_packed(span.data))
        return elias_fano_search(span_block(span.data), span.count, id, found);
    const uint32_t *entries = span.data;
    uint32_t at = lower_bound_u32(entries, span.count, stride, id);
    *found = at < span.count && entries[(size_t)at * stride] == id;
    return at;
}

bool id_cursor_refill(struct id_cursor *cursor) {
    if (cursor->list.count == 0) return false;
    struct id_span span = any_span(&cursor->list, cursor->span);
    if (cursor->offset == span.count) {
        if (cursor->span + 1 >= cursor->list.span_count) return false;
        span = id_list_span(cursor->list, ++cursor->span);
        cursor->offset = 0;
    }
    if (cursor->list.span_count && !span_is_packed(span.data)) {
        cursor->at = (const node_id *)span.data + cursor->offset;
        cursor->end = (const node_id *)span.data + span.count;
        cursor->offset = span.count;
        return true;
    }
    cursor->waiting = MIN(span.count - cursor->offset, COUNT_OF(cursor->ahead));
    span_read(span, cursor->offset, cursor->waiting,
              cursor->ahead + COUNT_OF(cursor->ahead) - cursor->waiting);
    cursor->offset += cursor->waiting;
    return true;
}

struct id_cursor id_list_seek(struct id_list list, node_id id) {
    if (list.count == 0) return (struct id_cursor){0};
    uint32_t index = id_list_find_span(list, id);
    bool found = false;
    return (struct id_cursor){
        .list = list, .span = index, .offset = span_search(any_span(&list, index), 1, id, &found)};
}

bool id_list_contains(struct id_list list, node_id id) {
    if (list.span_count == 0)
        return list.count > 0 &&
               (list.inline_ids[0] == id || list.inline_ids[list.count - 1] == id);
    bool found = false;
    span_search(id_list_span(list, id_list_find_span(list, id)), 1, id, &found);
    return found;
}

/* Positions. */

static uint32_t span_start(struct id_list list, uint32_t index) {
    return index ? ((const struct span_entry *)list.data)[index - 1].end : 0;
}

/* The span that holds a position, among the `count` from `base` on. */
static uint32_t bisect_spans(struct id_list list, uint32_t base, uint32_t count,
                             uint32_t position) {
    const struct span_entry *spans = list.data;
    while (count > 1) {
        uint32_t half = count / 2;
        base += half & (0U - (spans[base + half - 1].end <= position));
        count -= half;
    }
    return base;
}

/* The same from a guess, by galloping: a good guess reads one line of a long index. */
static uint32_t span_near(struct id_list list, uint32_t guess, uint32_t position) {
    const struct span_entry *spans = list.data;
    uint32_t low = MIN(guess, list.span_count - 1);
    uint32_t high = low;
    for (uint32_t step = 1; spans[high].end <= position; step *= 2) {
        low = high + 1;
        high = MIN(high + step, list.span_count - 1);
    }
    for (uint32_t step = 1; span_start(list, low) > position; step *= 2) {
        high = low - 1;
        low -= MIN(step, low);
    }
    return bisect_spans(list, low, high - low + 1, position);
}

node_id id_list_at(struct id_list list, uint32_t position) {
    uint32_t index = bisect_spans(list, 0, list.span_count, position);
    node_id id = 0;
    span_read(any_span(&list, index), position - span_start(list, index), 1, &id);
    return id;
}

/* The part of a run that lies in one span. */
struct run_part {
    struct id_span span;
    uint32_t offset;
    uint32_t length;
};

/* Where the bits of a packed id lie is known only once the head of its span has arrived, so that
 * second miss is started for all the parts before any is read. */
static node_id *read_parts(const struct run_part *parts, size_t count, node_id *out) {
    for (const struct run_part *part = parts; part < parts + count; part++) {
        if (!span_is_packed(part->span.data)) continue;
        const struct elias_fano *code = span_block(part->span.data);
        __builtin_prefetch(elias_fano_lows(code, part->span.count, part->offset));
        __builtin_prefetch(elias_fano_lows(code, part->span.count, part->offset + part->length));
    }
    for (const struct run_part *part = parts; part < parts + count; out += part++->length) {
        span_read(part->span, part->offset, part->length, out);
    }
    return out;
}

/* For runs so close together that every block is worth reading whole. */
static uint32_t select_from_blocks(struct id_list list, uint32_t phase, uint32_t period,
                                   uint32_t run, node_id *out) {
    enum { SPANS_FETCHED = 12, LINE_BYTES = 64 };
    for (uint32_t i = 0; list.span_count > 1 && i < MIN(list.span_count, SPANS_FETCHED); i++) {
        struct id_span span = id_list_span(list, i);
        for (size_t at = 0; at < span_likely_bytes(span); at += LINE_BYTES)
            __builtin_prefetch((const char *)span.data + at);
    }
    uint32_t count = 0;
    int64_t start = -(int64_t)phase; /* Of the next run, from the start of the block. */
    ID_LIST_FOREACH_BLOCK(block, list) {
        for (; start < block.count; start += period) {
            int64_t end = MIN(start + run, block.count);
            for (int64_t at = MAX(start, 0); at < end; at++) out[count++] = block.ids[at];
            if (start + run > block.count) break;
        }
        start -= block.count;
    }
    return count;
}

uint32_t id_list_select_runs(struct id_list list, uint32_t phase, uint32_t period, uint32_t run,
                             node_id *out) {
    enum { PARTS = 32 };
    if (list.span_count <= 1 || period <= SPAN_MAX_ENTRIES / 2)
        return select_from_blocks(list, phase, period, run, out);
    const struct span_entry *spans = list.data;
    uint32_t spans_apart = (uint32_t)((uint64_t)period * list.span_count / list.count);
    struct run_part parts[PARTS];
    size_t waiting = 0;
    node_id *next = out;
    uint32_t guess = 0;
    for (int64_t start = -(int64_t)phase; start < list.count; start += period) {
        int64_t end = MIN(start + run, list.count);
        for (uint32_t at = (uint32_t)MAX(start, 0); at < end;) {
            uint32_t index = guess = span_near(list, guess, at);
            struct run_part part = {id_list_span(list, index), at - span_start(list, index),
                                    MIN((uint32_t)end, spans[index].end) - at};
            size_t skip = span_is_packed(part.span.data) ? 0 : part.offset * sizeof(node_id);
            __builtin_prefetch((const char *)part.span.data + skip);
            at += part.length;
            parts[waiting++] = part;
            if (waiting < PARTS) continue;
            next = read_parts(parts, waiting, next);
            waiting = 0;
        }
        guess += spans_apart;
    }
    return (uint32_t)(read_parts(parts, waiting, next) - out);
}

void id_list_copy(struct id_list list, node_id *out) {
    if (list.span_count == 0 && list.count > 0) {
        out[0] = list.inline_ids[0];
        out[list.count - 1] = list.inline_ids[list.count - 1];
    }
    for (uint32_t i = 0; i < list.span_count; i++) {
        struct id_span span = id_list_span(list, i);
        if (i + 1 < list.span_count) __builtin_prefetch(id_list_span(list, i + 1).data);
        if (span_is_packed(span.data)) {
            span_unpack(span, out);
        } else {
            memcpy(out, span.data, span.count * sizeof *out);
        }
        out += span.count;
    }
}

/* Differences. */

/* NO_ID, which sorts last, at the end. */
static node_id peek(struct list_reader *reader, node_id room[SPAN_ROOM]) {
    node_id id = NO_ID;
    if (list_reader_next(reader, room, &id)) reader->at--;
    return id;
}

static bool share_next_span(const struct list_reader *a, const struct list_reader *b) {
    if (a->at != a->end || b->at != b->end) return false;
    if (a->next >= a->list.span_count || b->next >= b->list.span_count) return false;
    struct id_span one = id_list_span(a->list, a->next);
    struct id_span other = id_list_span(b->list, b->next);
    return one.data == other.data && one.count == other.count;
}

void id_list_diff(struct id_list before, struct id_list after,
                  void (*visit)(void *context, node_id id, bool added), void *context) {
    struct list_reader older = {.list = before};
    struct list_reader newer = {.list = after};
    node_id was_room[SPAN_ROOM];
    node_id now_room[SPAN_ROOM];
    for (;;) {
        for (; share_next_span(&older, &newer); older.next++) newer.next++;
        node_id was = peek(&older, was_room);
        node_id now = peek(&newer, now_room);
        if (was < now) {
            visit(context, was, false);
            older.at++;
        } else if (now < was) {
            visit(context, now, true);
            newer.at++;
        } else if (was == NO_ID) {
            return;
        }
        for (; older.at != older.end && newer.at != newer.end && *older.at == *newer.at; older.at++)
            newer.at++;
    }
}

/* Maps, which are never inline or packed. */

uint32_t id_map_find(struct id_map map, node_id id) {
    if (map.pairs.count == 0) return NO_ID;
    struct id_span span = id_list_span(map.pairs, id_list_find_span(map.pairs, id));
    bool found = false;
    size_t at = span_search(span, 2, id, &found);
    return found ? ((const uint32_t *)span.data)[2 * at + 1] : NO_ID;
}

bool id_map_next(struct id_map_cursor *cursor, node_id *id, uint32_t *value) {
    if (cursor->span == cursor->map.pairs.span_count) return false;
    struct id_span span = id_list_span(cursor->map.pairs, cursor->span);
    const uint32_t *entry = (const uint32_t *)span.data + (size_t)2 * cursor->at;
    *id = entry[0];
    *value = entry[1];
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
        if (one.data != other.data && memcmp(one.data, other.data, bytes) != 0) return false;
    }
    return true;
}
