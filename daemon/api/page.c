#include "daemon/api/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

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

/* A scored cursor is "BITS-NODE": the last item's exact score, and its account for the ties. */
static bool read_scored_cursor(struct text cursor, uint32_t node_count, struct scored *out) {
    const char *dash = memchr(cursor.data, '-', cursor.length);
    if (dash == NULL) return false;
    size_t before = (size_t)(dash - cursor.data);
    uint64_t bits = 0;
    uint64_t node = 0;
    if (!text_to_u64((struct text){cursor.data, before}, &bits) ||
        !text_to_u64((struct text){dash + 1, cursor.length - before - 1}, &node)) {
        return false;
    }
    out->id = (uint32_t)node;
    memcpy(&out->score, &bits, sizeof bits);
    return node < node_count && isfinite(out->score) && out->score > 0;
}

static void put_scored_cursor(struct json_writer *json, struct scored last) {
    uint64_t bits = 0;
    memcpy(&bits, &last.score, sizeof bits);
    char cursor[40];
    snprintf(cursor, sizeof cursor, "%" PRIu64 "-%" PRIu32, bits, last.id);
    json_put_string(json, "next", cursor);
}

enum status page_begin_scored(const struct call *call, struct top_list *top, struct error *err) {
    uint32_t k = 0;
    struct text cursor = {0};
    struct scored after = {.id = NO_ID};
    TRY(call_k(call, &k, err));
    TRY(call_text(call, "after", &cursor, err));
    if (cursor.data && !read_scored_cursor(cursor, call->snapshot->node_count, &after)) {
        return refuse_cursor(cursor, err);
    }
    top_list_init(top, k + 1, &call->snapshot->accounts);
    top->after = after;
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
        put_scored_cursor(json, top->items[shown - 1]);
    } else {
        json_put_null(json, "next");
    }
}
