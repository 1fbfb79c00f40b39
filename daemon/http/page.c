#include "daemon/http/page.h"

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

/* Written as numbers between dashes: the first page's size, then the exact score and the account of
 * its last item, and of the last item so far. */
struct scored_cursor {
    struct first_page first;
    struct scored last;
};

static bool take_number(struct text *rest, uint64_t most, uint64_t *out) {
    return text_to_u64(text_take_until(rest, '-'), out) && *out <= most;
}

static bool take_scored(struct text *rest, uint32_t node_count, struct scored *out) {
    uint64_t bits = 0;
    uint64_t node = 0;
    if (!take_number(rest, UINT64_MAX, &bits) || !take_number(rest, NO_ID, &node)) return false;
    out->id = (uint32_t)node;
    memcpy(&out->score, &bits, sizeof bits);
    return node < node_count && isfinite(out->score) && out->score > 0;
}

static bool parse_scored_cursor(struct text text, uint32_t node_count, struct scored_cursor *out) {
    uint64_t size = 0;
    if (!take_number(&text, API_MAX_K, &size)) return false;
    out->first.size = (uint32_t)size;
    return take_scored(&text, node_count, &out->first.last) &&
           take_scored(&text, node_count, &out->last) && text.length == 0;
}

static void add_scored(struct buffer *text, struct scored item) {
    uint64_t bits = 0;
    memcpy(&bits, &item.score, sizeof bits);
    buffer_printf(text, "-%" PRIu64 "-%" PRIu32, bits, item.id);
}

static void put_scored_cursor(struct json_writer *json, const struct top_list *top,
                              uint32_t shown) {
    struct scored last = top->items[shown - 1];
    struct first_page first =
        top->after.id == NO_ID ? (struct first_page){shown, last} : top->first_page;
    struct buffer text = {0};
    buffer_add_decimal(&text, first.size);
    add_scored(&text, first.last);
    add_scored(&text, last);
    json_put_text(json, "next", buffer_text(&text));
    buffer_free(&text);
}

enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err) {
    uint32_t k = 0;
    struct text text = {0};
    struct scored_cursor cursor = {.last.id = NO_ID};
    TRY(call_k(call, &k, err));
    TRY(call_text(call, "after", &text, err));
    if (text.data && !parse_scored_cursor(text, call->snapshot->node_count, &cursor)) {
        return refuse_cursor(text, err);
    }
    top_list_init(top, k + 1, &call->snapshot->accounts);
    top->after = cursor.last;
    top->first_page = cursor.first;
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
        put_scored_cursor(json, top, shown);
    } else {
        json_put_null(json, "next");
    }
}
