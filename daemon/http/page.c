/* A cursor by score is BITS-ID: the exact score and the id of the last item. One with a history is
 * that or nothing, then a dot, then the history in URL-safe base64. */
#include "daemon/http/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "connectors/text/slice.h"
#include "core/base/codec.h"
#include "core/base/sort.h"

static const char BASE64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

static enum status refuse_cursor(struct text cursor, struct error *err) {
    return error_set(err, STATUS_INVALID, "after must be the \"next\" of an earlier page, not %s",
                     text_quote(cursor).string);
}

enum status page_start(const struct call *call, uint64_t *out, struct error *err) {
    struct text cursor = text_of("0");
    TRY(call_text(call, "after", &cursor, err));
    return text_to_u64(cursor, out) ? STATUS_OK : refuse_cursor(cursor, err);
}

void page_put_next(struct call *call, bool more, uint64_t next_start) {
    char cursor[24];
    snprintf(cursor, sizeof cursor, "%" PRIu64, next_start);
    json_put_string(&call->json, "next", more ? cursor : NULL);
}

/* Version 0.1.0 wrote three more numbers in front, and its cursors still work. */
static bool parse_position(struct text text, uint32_t id_bound, struct scored *out) {
    uint64_t numbers[5];
    size_t count = 0;
    while (text.length > 0) {
        if (count == COUNT_OF(numbers)) return false;
        if (!text_to_u64(text_take_until(&text, '-'), &numbers[count++])) return false;
    }
    if ((count != 2 && count != 5) || numbers[count - 1] >= id_bound) return false;
    out->id = (uint32_t)numbers[count - 1];
    memcpy(&out->score, &numbers[count - 2], sizeof out->score);
    return isfinite(out->score) && out->score > 0;
}

static void add_position(struct buffer *cursor, struct scored item) {
    uint64_t bits = 0;
    memcpy(&bits, &item.score, sizeof bits);
    buffer_printf(cursor, "%" PRIu64 "-%" PRIu32, bits, item.id);
}

/* Varints: on_topic, the count, and the gap before each id. */
static void add_history(struct buffer *cursor, const struct page_history *history) {
    struct buffer bytes = {0};
    encode_varint(&bytes, history->on_topic);
    encode_varint(&bytes, history->count);
    for (uint32_t i = 0; i < history->count; i++) {
        encode_varint(&bytes, history->shown[i] - (i ? history->shown[i - 1] + 1 : 0));
    }
    uint32_t pending = 0;
    unsigned bits = 0;
    for (size_t i = 0; i < bytes.length; i++) {
        pending = pending << 8 | (unsigned char)bytes.data[i];
        for (bits += 8; bits >= 6; bits -= 6) {
            buffer_add_char(cursor, BASE64[pending >> (bits - 6) & 63]);
        }
    }
    if (bits > 0) buffer_add_char(cursor, BASE64[pending << (6 - bits) & 63]);
    buffer_free(&bytes);
}

static bool parse_history(struct text text, uint32_t node_count, struct page_history *out) {
    char bytes[5 * (PAGE_MAX_SHOWN + 1)];
    size_t length = 0;
    uint32_t pending = 0;
    unsigned bits = 0;
    for (size_t i = 0; i < text.length; i++) {
        const char *digit = memchr(BASE64, text.data[i], sizeof BASE64 - 1);
        if (digit == NULL || length == sizeof bytes) return false;
        pending = pending << 6 | (uint32_t)(digit - BASE64);
        bits += 6;
        if (bits < 8) continue;
        bits -= 8;
        bytes[length++] = (char)(pending >> bits);
    }
    struct decoder in = decoder_of((struct text){bytes, length});
    out->on_topic = decode_below(&in, 2);
    out->count = decode_below(&in, PAGE_MAX_SHOWN + 1);
    for (uint32_t i = 0, least = 0; i < out->count && !in.failed; i++) {
        out->shown[i] = least + decode_below(&in, node_count - least);
        least = out->shown[i] + 1;
    }
    return decoder_finished(&in);
}

/* `history` is NULL for a list that has none. */
static enum status begin(const struct call *call, const struct dictionary *names,
                         struct top_list *top, struct page_history *history, struct error *err) {
    uint32_t k = 0;
    struct text cursor = {0};
    struct scored after = {.id = NO_ID};
    TRY(call_k(call, &k, err));
    TRY(call_text(call, "after", &cursor, err));
    if (cursor.data) {
        struct text rest = cursor;
        struct text position = history ? text_take_until(&rest, '.') : cursor;
        bool has_history = position.length < cursor.length;
        bool has_position = position.length > 0 || !has_history;
        if ((has_position && !parse_position(position, names->count, &after)) ||
            (has_history && !parse_history(rest, names->count, history))) {
            return refuse_cursor(cursor, err);
        }
    }
    top_list_init(top, k + 1, names);
    top->after = after;
    return STATUS_OK;
}

enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err) {
    return begin(call, &call->snapshot->accounts, top, NULL, err);
}

enum status page_begin_topics(const struct call *call, struct top_list *top, struct error *err) {
    return begin(call, &call->snapshot->topics, top, NULL, err);
}

enum status page_begin_with_history(const struct call *call, struct top_list *top,
                                    struct page_history *history, struct error *err) {
    history->on_topic = false;
    history->count = 0;
    return begin(call, &call->snapshot->accounts, top, history, err);
}

/* Returns how many it wrote. */
static uint32_t put_items(struct call *call, struct top_list *top, page_extend extend,
                          void *context) {
    struct json_writer *json = &call->json;
    const char *key = top->names == &call->snapshot->topics ? "topic" : "account";
    top_list_sort(top);
    uint32_t count = MIN(top->count, top->k - 1);
    json_open_array(json, "items");
    for (uint32_t i = 0; i < count; i++) {
        json_open_object(json, NULL);
        json_put_text(json, key, dictionary_name(top->names, top->items[i].id));
        json_put_double(json, "score", top->items[i].score);
        if (extend) extend(context, top->items[i], json);
        json_close_object(json);
    }
    json_close_array(json);
    return count;
}

/* An empty cursor ends the list. This frees it. */
static void put_cursor(struct call *call, struct buffer *cursor) {
    json_put_string(&call->json, "next", cursor->length ? buffer_string(cursor) : NULL);
    buffer_free(cursor);
}

void page_put_scored(struct call *call, struct top_list *top, page_extend extend, void *context) {
    uint32_t count = put_items(call, top, extend, context);
    struct buffer cursor = {0};
    if (count < top->count) add_position(&cursor, top->items[count - 1]);
    put_cursor(call, &cursor);
}

void page_put_with_history(struct call *call, struct top_list *top, struct page_history *history,
                           struct scored unfinished, page_extend extend, void *context) {
    uint32_t count = put_items(call, top, extend, context);
    for (uint32_t i = 0; i < count && history->count < PAGE_MAX_SHOWN; i++) {
        history->shown[history->count++] = top->items[i].id;
    }
    history->count = (uint32_t)sort_unique_u32(history->shown, history->count);

    struct buffer cursor = {0};
    bool more = count < top->count;
    if (more && (history->count == PAGE_MAX_SHOWN || top->after.id != NO_ID)) {
        add_position(&cursor, top->items[count - 1]);
    } else if (!more && unfinished.id != NO_ID) {
        add_position(&cursor, unfinished);
    }
    if (more || unfinished.id != NO_ID) {
        buffer_add_char(&cursor, '.');
        add_history(&cursor, history);
    }
    put_cursor(call, &cursor);
}
