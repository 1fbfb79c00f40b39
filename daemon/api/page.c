#include "daemon/api/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "connectors/formats/slice.h"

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

/* Written as "BITS-NODE-SIZE". */
struct scored_cursor {
    struct scored last; /* With its exact score; the account settles ties. */
    uint32_t first_size;
};

static bool parse_scored_cursor(struct text text, uint32_t node_count, struct scored_cursor *out) {
    uint64_t numbers[3] = {0};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        bool is_last = i + 1 == COUNT_OF(numbers);
        const char *end = is_last ? text.data + text.length : memchr(text.data, '-', text.length);
        if (end == NULL) return false;
        size_t length = (size_t)(end - text.data);
        if (!text_to_u64((struct text){text.data, length}, &numbers[i])) return false;
        text = text_after(text, length + !is_last);
    }
    *out =
        (struct scored_cursor){.last.id = (uint32_t)numbers[1], .first_size = (uint32_t)numbers[2]};
    memcpy(&out->last.score, &numbers[0], sizeof numbers[0]);
    return isfinite(out->last.score) && out->last.score > 0 && numbers[1] < node_count &&
           numbers[2] >= 1 && numbers[2] <= CALL_MAX_K;
}

static void put_scored_cursor(struct json_writer *json, struct scored_cursor cursor) {
    uint64_t bits = 0;
    memcpy(&bits, &cursor.last.score, sizeof bits);
    char text[48];
    snprintf(text, sizeof text, "%" PRIu64 "-%" PRIu32 "-%" PRIu32, bits, cursor.last.id,
             cursor.first_size);
    json_put_string(json, "next", text);
}

enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err) {
    uint32_t k = 0;
    struct text text = {0};
    TRY(call_k(call, &k, err));
    TRY(call_text(call, "after", &text, err));
    struct scored_cursor cursor = {.last.id = NO_ID, .first_size = k};
    if (text.data && !parse_scored_cursor(text, call->snapshot->node_count, &cursor)) {
        return refuse_cursor(text, err);
    }
    top_list_init(top, k + 1, &call->snapshot->accounts);
    top->after = cursor.last;
    top->first_page = cursor.first_size;
    return STATUS_OK;
}

void page_put_scored(struct call *call, struct top_list *top,
                     void (*extend)(void *context, struct scored item, struct json_writer *json),
                     void *context) {
    struct json_writer *json = &call->json;
    top_list_sort(top);
    uint32_t shown = MIN(top->count, top->k - 1);
    json_open_array(json, "items");
    for (uint32_t i = 0; i < shown; i++) {
        json_open_object(json, NULL);
        json_put_text(json, "account", snapshot_name(call->snapshot, top->items[i].id));
        json_put_double(json, "score", top->items[i].score);
        if (extend) extend(context, top->items[i], json);
        json_close_object(json);
    }
    json_close_array(json);
    if (shown > 0 && shown < top->count) {
        put_scored_cursor(json, (struct scored_cursor){top->items[shown - 1], top->first_page});
    } else {
        json_put_null(json, "next");
    }
}
