#include "tools/library/build_rows.h"

#include <inttypes.h>

#include "connectors/text/timestamp.h"
#include "core/event/names.h"
#include "tools/library/table_reader.h"

/* Events go to the chunk while they are in the cache. */
enum { BATCH_EVENTS = 512, BATCH_TEXT_BYTES = 1 << 20 };

struct row_source {
    enum event_type type;
    int64_t now_ms;
    struct input_column user;
    struct input_column target;
    struct input_column ts;
    struct input_column ts_ms;
    struct input_column count;
    struct input_column items;
    struct input_column item;
    size_t next_item;
    size_t item_count;
    struct event_batch batch;
};

static enum status read_id(struct row_source *source, struct input_column column, const char *field,
                           size_t row, struct event_text *out, struct error *err) {
    if (input_is_null(column, row)) return error_set(err, STATUS_INVALID, "%s is null", field);
    struct text id = input_text(column, row);
    TRY(account_id_check(id, field, err));
    *out = event_batch_keep(&source->batch, id);
    return STATUS_OK;
}

/* As after `cairn load`, a follow without a time is old, and any other row has just arrived. */
static enum status read_time(const struct row_source *source, size_t row, int64_t *out,
                             struct error *err) {
    int64_t ms = source->type == EVENT_FOLLOW ? 0 : source->now_ms;
    if (!input_is_null(source->ts_ms, row)) ms = input_int64(source->ts_ms, row);
    if (!input_is_null(source->ts, row)) {
        struct text text = text_trim(input_text(source->ts, row));
        if (text.length && !timestamp_parse(text, &ms)) {
            return error_set(err, STATUS_INVALID,
                             "ts %s is neither an RFC 3339 time nor an epoch number",
                             text_quote(text).string);
        }
    }
    *out = MIN(ms, source->now_ms);
    return STATUS_OK;
}

static enum status read_items(struct row_source *source, size_t row, struct error *err) {
    uint64_t count =
        input_is_null(source->items, row) ? 0 : (uint64_t)input_int64(source->items, row);
    if (count > source->item_count - source->next_item) {
        return error_set(err, STATUS_INVALID, "it has more items than were given");
    }
    if (source->type == EVENT_ATTRIBUTES && count > EVENT_MAX_ATTRIBUTES) {
        return error_set(err, STATUS_TOO_LARGE, "more than %d attributes", EVENT_MAX_ATTRIBUTES);
    }
    for (size_t end = source->next_item + count; source->next_item < end; source->next_item++) {
        if (input_is_null(source->item, source->next_item)) continue;
        struct text item = input_text(source->item, source->next_item);
        if (source->type == EVENT_ATTRIBUTES) {
            TRY(attribute_check(item, "attribute", err));
            event_batch_add_item(&source->batch, item);
        } else {
            TRY(event_batch_add_topic(&source->batch, item, 0, err));
        }
    }
    return STATUS_OK;
}

/* All but the user. */
static enum status read_fields(struct row_source *source, size_t row, struct event *event,
                               struct error *err) {
    if (event_type_has_target(source->type)) {
        TRY(read_id(source, source->target, "target", row, &event->target, err));
    }
    if (!input_is_null(source->count, row)) {
        int64_t count = input_int64(source->count, row);
        if (count < 1 || count > UINT32_MAX) {
            return error_set(err, STATUS_INVALID, "count must be from 1 to %u, not %" PRId64,
                             UINT32_MAX, count);
        }
        event->count = (uint64_t)count;
    }
    TRY(read_time(source, row, &event->time_ms, err));
    return read_items(source, row, err);
}

static enum status read_rows(struct row_source *source, size_t row_count, struct chunk *chunk,
                             struct error *err) {
    struct event_batch *batch = &source->batch;
    for (size_t row = 0; row < row_count; row++) {
        struct event *event = event_batch_add(batch, source->type);
        TRY(read_id(source, source->user, "user", row, &event->user, err));
        enum status st = read_fields(source, row, event, err);
        /* A row's number would mean nothing to somebody whose table is spread over a cluster. */
        if (st != STATUS_OK) {
            return error_context(err, st, "a row of the user %s",
                                 text_quote(input_text(source->user, row)).string);
        }
        if (batch->count < BATCH_EVENTS && batch->text.length < BATCH_TEXT_BYTES) continue;
        TRY(chunk_add(chunk, batch, err));
        event_batch_clear(batch);
    }
    return chunk_add(chunk, batch, err);
}

enum status build_rows_read(struct chunk *chunk, enum event_type type,
                            const struct cairn_table *rows, const struct cairn_table *items,
                            int64_t now_ms, struct error *err) {
    struct row_source source = {.type = type, .now_ms = now_ms, .item_count = table_rows(items)};
    TRY(table_require_column(rows, "user", INPUT_TEXT, &source.user, err));
    TRY(table_find_column(rows, "target", INPUT_TEXT, &source.target, err));
    TRY(table_find_column(rows, "ts", INPUT_TEXT, &source.ts, err));
    TRY(table_find_column(rows, "ts_ms", INPUT_INT64, &source.ts_ms, err));
    TRY(table_find_column(rows, "count", INPUT_INT64, &source.count, err));
    TRY(table_find_column(rows, "items", INPUT_INT64, &source.items, err));
    TRY(table_require_column(items, "item", INPUT_TEXT, &source.item, err));
    enum status st = read_rows(&source, table_rows(rows), chunk, err);
    event_batch_free(&source.batch);
    return st;
}
