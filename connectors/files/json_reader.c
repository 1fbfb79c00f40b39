#include "connectors/files/json_reader.h"

#include "connectors/files/rows.h"
#include "connectors/formats/event_parser.h"
#include "connectors/formats/json.h"
#include "core/base/json_writer.h"

enum { VALUES_TO_JUDGE = 50 };

struct json_reader {
    const struct file_options *options;
    struct json_splitter splitter;
    struct event_parser *events;
    struct buffer unread_keys; /* Of the first events: each quoted, after a comma. */

    bool holds_rows;
    struct error refusal; /* Why the first rows cannot be read, if none of them can. */
    struct json_parser *json;
    struct record names;
    struct record row;
    struct buffer cells;
    struct layout layout;
    struct buffer layout_keys; /* Those that the layout was made for. */
    struct buffer keys;
};

static void add_cell(struct buffer *cells, struct json_value value) {
    struct json_writer json = {.out = cells};
    uint64_t whole = 0;
    double real = 0;
    bool flag = false;
    if (json_kind(value) == JSON_ARRAY) {
        json_open_array(&json, NULL);
        for (struct json_cursor item = json_walk(value); json_next(&item);) {
            if (json_kind(item.value) == JSON_INTEGER && json_to_u64(item.value, &whole)) {
                json_put_uint(&json, NULL, whole);
            } else {
                json_put_text(&json, NULL, json_text(item.value));
            }
        }
        json_close_array(&json);
    } else if (json_to_u64(value, &whole) && json_kind(value) == JSON_INTEGER) {
        buffer_add_decimal(cells, whole);
    } else if (json_kind(value) == JSON_INTEGER) {
        int64_t negative = 0;
        json_to_i64(value, &negative);
        json_put_int(&json, NULL, negative);
    } else if (json_to_double(value, &real)) {
        buffer_printf(cells, "%.16e", real); /* In which form it is refused as an id. */
    } else if (json_to_bool(value, &flag) && flag) {
        buffer_add_string(cells, "true"); /* False is left empty, as a missing value. */
    } else {
        buffer_add_text(cells, json_text(value));
    }
}

static void tabulate(struct json_reader *reader, struct json_value object) {
    size_t ends[RECORD_MAX_FIELDS];
    size_t count = 0;
    reader->cells.length = reader->keys.length = 0;
    for (struct json_cursor member = json_walk(object);
         count < RECORD_MAX_FIELDS && json_next(&member); count++) {
        reader->names.fields[count] = member.key;
        buffer_append(&reader->keys, member.key.data, member.key.length + 1);
        add_cell(&reader->cells, member.value);
        ends[count] = reader->cells.length;
    }
    for (size_t column = 0, start = 0; column < count; start = ends[column++]) {
        reader->row.fields[column] =
            (struct text){buffer_text(&reader->cells).data + start, ends[column] - start};
    }
    reader->names.count = reader->names.filled = reader->row.count = reader->row.filled = count;
}

static enum status update_layout(struct json_reader *reader, struct error *err) {
    if (reader->keys.length > 0 &&
        text_equal(buffer_text(&reader->keys), buffer_text(&reader->layout_keys))) {
        return STATUS_OK;
    }
    reader->layout_keys.length = 0;
    layout_free(&reader->layout);
    reader->layout = layout_of(reader->options);
    reader->layout.is_json = true;
    TRY(layout_assign(&reader->layout, &reader->names, reader->names.count, err));
    TRY(layout_settle(&reader->layout, err));
    buffer_add_text(&reader->layout_keys, buffer_text(&reader->keys));
    return STATUS_OK;
}

static bool has_key(const struct record *names, const char *wanted) {
    return columns_named(names->fields, names->count, wanted) != COLUMN_ABSENT;
}

static bool is_own_event(const struct record *names) {
    return has_key(names, "type") && (has_key(names, "user") || has_key(names, "row_key"));
}

static bool is_marked_change(const struct record *names) {
    return has_key(names, "__deleted") || has_key(names, "__op") || has_key(names, "__table");
}

static void note_unread_keys(struct json_reader *reader) {
    enum { MOST_BYTES = 200 };
    int type_column = columns_named(reader->names.fields, reader->names.count, "type");
    struct text type = record_field(&reader->row, (size_t)type_column);
    struct buffer *keys = &reader->unread_keys;
    for (size_t column = 0; column < reader->names.count && keys->length < MOST_BYTES; column++) {
        struct text key = reader->names.fields[column];
        if (event_reads_key(type, key)) continue;
        struct quoted quoted = text_quote(key);
        if (!strstr(buffer_string(keys), quoted.string)) buffer_printf(keys, ", %s", quoted.string);
    }
}

/* One event among them makes them all events, so that an event which has lost its type is rejected
 * rather than taken for a follow. `ahead` is a copy of the window. */
static bool look_for_rows(struct json_reader *reader, struct window ahead) {
    struct json_splitter splitter = reader->splitter;
    bool flagged = layout_has_flags(&reader->layout);
    bool events = false;
    bool fitting = false;
    bool readable = flagged;
    for (size_t judged = 0; judged < VALUES_TO_JUDGE && window_rest(&ahead).length > 0;) {
        struct text text;
        struct json_value object;
        struct error ignored;
        enum step step = json_split(&splitter, &ahead, &text);
        if (step == STEP_STARVED) break;
        judged += step == STEP_TAKEN;
        if (step != STEP_TAKEN || json_parse(reader->json, text, &object, &ignored)) continue;
        tabulate(reader, object);
        if (!flagged && is_marked_change(&reader->names)) return false;
        if (!flagged && is_own_event(&reader->names)) {
            events = true;
            note_unread_keys(reader);
        } else if (layout_fits_header(&reader->layout, &reader->names)) {
            fitting = true;
            readable |= update_layout(reader, &reader->refusal) == STATUS_OK;
        }
    }
    if (readable) reader->refusal.text[0] = '\0';
    return !events && (fitting || flagged);
}

struct json_reader *json_reader_create(const struct file_options *options, enum json_shape shape,
                                       const struct window *window) {
    struct json_reader *reader = mem_zeroed(1, sizeof *reader);
    reader->options = options;
    reader->splitter.shape = shape;
    reader->layout = layout_of(options);
    reader->json = json_parser_create();
    reader->events = event_parser_create(&(struct event_parser_options){.any_case = true});
    reader->holds_rows = look_for_rows(reader, *window);
    return reader;
}

enum status json_reader_check(const struct json_reader *reader, const char *path,
                              struct error *err) {
    if (!reader->holds_rows) {
        if (reader->options->content != CONTENT_FRIENDSHIPS) return STATUS_OK;
        return error_set(err, STATUS_INVALID,
                         "this holds events, which go one way; put friendships: before the other "
                         "files alone, or give --user-column user and --target-column target too");
    }
    if (reader->refusal.text[0]) return error_set(err, STATUS_INVALID, "%s", reader->refusal.text);
    return layout_check_file_name(&reader->layout, path, err);
}

void json_reader_destroy(struct json_reader *reader) {
    if (reader == NULL) return;
    event_parser_destroy(reader->events);
    json_parser_destroy(reader->json);
    layout_free(&reader->layout);
    buffer_free(&reader->cells);
    buffer_free(&reader->layout_keys);
    buffer_free(&reader->keys);
    buffer_free(&reader->unread_keys);
    free(reader);
}

static bool is_list_of_topics(struct json_value list) {
    for (struct json_cursor item = json_walk(list); json_next(&item);) {
        enum json_kind kind = json_kind(item.value);
        uint64_t whole = 0;
        bool is_number = kind == JSON_INTEGER && json_to_u64(item.value, &whole);
        if (kind != JSON_STRING && kind != JSON_NULL && !is_number) return false;
    }
    return true;
}

/* As a cell, true or a list of accounts would pass for an id, and an object for no value. */
static enum status check_flat(const struct layout *layout, struct json_value object,
                              struct error *err) {
    size_t column = 0;
    for (struct json_cursor member = json_walk(object); json_next(&member); column++) {
        enum json_kind kind = json_kind(member.value);
        bool is_true = false;
        json_to_bool(member.value, &is_true);
        bool is_cell = kind != JSON_ARRAY && kind != JSON_OBJECT && !is_true;
        if (is_cell || !layout_uses(layout, column)) continue;
        bool is_topics = layout->columns[COLUMN_TOPICS] == (int)column;
        if (is_topics && kind == JSON_ARRAY && is_list_of_topics(member.value)) continue;
        return error_set(err, STATUS_INVALID, "%s must be %s", text_quote(member.key).string,
                         is_topics           ? "a list of strings or whole numbers"
                         : kind == JSON_BOOL ? "a string or a number"
                                             : "a single value; write one row for each");
    }
    return STATUS_OK;
}

static enum status read_row(struct json_reader *reader, struct text text, struct event_batch *batch,
                            struct error *err) {
    struct json_value object;
    TRY(json_parse(reader->json, text, &object, err));
    if (json_kind(object) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "a row must be a JSON object, not %s",
                         json_kind_name(object));
    }
    tabulate(reader, object);
    TRY(update_layout(reader, err));
    TRY(check_flat(&reader->layout, object, err));
    return row_to_events(&reader->layout, &reader->row, batch, err);
}

/* What the daemon would show in its status can only be told here as a rejection. */
static enum status read_event(struct json_reader *reader, struct text text,
                              struct event_batch *batch, struct error *err) {
    struct event_message message = {.value = text, .arrival_ms = INT64_MAX};
    uint64_t ignored = batch->ignored;
    uint64_t rejected = batch->rejected;
    enum status st = event_parse(reader->events, &message, batch, err);
    batch->ignored = ignored;
    batch->rejected = rejected;
    struct feed_losses losses = event_parser_take_losses(reader->events);
    if (st != STATUS_OK || losses.truncates + losses.keyless_deletes == 0) return st;
    return error_set(err, STATUS_INVALID, "%s",
                     losses.truncates ? "a truncate does not say which rows it removed"
                                      : "this delete names neither its row's key nor its accounts");
}

enum step json_reader_step(struct json_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err) {
    struct text text;
    enum step step = json_split(&reader->splitter, window, &text);
    if (step == STEP_STARVED && reader->splitter.shape == SHAPE_VALUES &&
        window_rest(window).length > EVENT_MAX_BYTES) {
        error_format(err, "a JSON value is not closed within %d bytes", EVENT_MAX_BYTES);
        return STEP_FAILED;
    }
    if (step != STEP_TAKEN) return step;
    enum status st = reader->holds_rows ? read_row(reader, text, batch, err)
                                        : read_event(reader, text, batch, err);
    return st == STATUS_OK ? STEP_TAKEN : STEP_REJECTED;
}

enum status json_reader_finish(const struct json_reader *reader, struct error *err) {
    if (!reader->splitter.inside_array) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "the JSON array is not closed; the file is cut short");
}

void json_reader_describe(const struct json_reader *reader, struct buffer *out) {
    buffer_add_string(out, reader->splitter.shape == SHAPE_LINES ? "JSON Lines; " : "JSON; ");
    if (reader->holds_rows) {
        layout_describe(&reader->layout, out);
    } else {
        struct text unread = buffer_text(&reader->unread_keys);
        buffer_add_string(out, unread.length ? "events; ignoring" : "events");
        buffer_add_text(out, text_after(unread, unread.length > 0));
    }
}
