#include "connectors/files/dump_reader.h"

#include "connectors/files/dates.h"
#include "connectors/files/record.h"
#include "connectors/formats/event_parser.h"
#include "connectors/formats/json_row.h"
#include "connectors/tables/cells.h"
#include "connectors/tables/columns.h"
#include "connectors/text/timestamp.h"

enum { HEAD_BYTES = 64 << 10, MAX_HEADER_LINE = 20 };

struct dump_reader {
    const struct file_options *options;
    struct table_set default_tables;
    struct row_change change;
    struct buffer description;

    /* For JSON. */
    struct json_splitter splitter;
    struct json_parser *json;
    struct json_row_reader *json_rows;

    /* For delimited text. */
    char delimiter;
    size_t width;
    struct buffer header; /* As written, so that repeats of it can be skipped. */
    struct record record;
    struct table_binding binding;
    struct table_row row;
};

static struct table_name name_of(const struct file_options *options) {
    struct text name = text_of(options->table);
    name.length -= name.length > 0 && name.data[name.length - 1] == '*';
    return table_name_split(name);
}

enum status dump_find_mapping(const struct file_options *options, const struct table_mapping **out,
                              struct error *err) {
    *out = NULL;
    if (options->table == NULL || options->tables == NULL) return STATUS_OK;
    struct table_name name = name_of(options);
    *out = table_set_find(options->tables, name);
    for (size_t i = 0; *out == NULL && i < options->tables->count; i++) {
        name.schema = options->tables->items[i]->schema;
        if (table_set_find(options->tables, name) == NULL) continue;
        return error_set(err, STATUS_INVALID,
                         "--table %s: name its schema, as the section [table.%s] does",
                         text_quote(text_of(options->table)).string,
                         table_set_find(options->tables, name)->name);
    }
    return STATUS_OK;
}

static bool has_own_layout(const struct file_options *options,
                           const struct table_mapping *mapping) {
    static const enum file_content contents[TABLE_EVENT_COUNT] = {[TABLE_FOLLOW] = CONTENT_FOLLOWS,
                                                                  [TABLE_BLOCK] = CONTENT_BLOCKS,
                                                                  [TABLE_POST] = CONTENT_TOPICS,
                                                                  [TABLE_FRIENDSHIP] =
                                                                      CONTENT_FRIENDSHIPS};
    return options->user_column || options->target_column || options->topic_column ||
           options->topics_column || options->type_column || options->count_column ||
           options->time_column || options->key_column ||
           (options->content != CONTENT_AUTO && options->content != contents[mapping->event]);
}

static void describe_binding(struct dump_reader *reader, const struct table_binding *binding,
                             const struct text *names) {
    const struct table_mapping *mapping = reader->change.mapping;
    struct buffer *out = &reader->description;
    buffer_printf(out, "; [table.%s] with event = %s", mapping->name,
                  table_event_name(mapping->event));
    for (enum table_field field = 0; field < FIELD_FIRST_OPERAND; field++) {
        if (binding->columns[field] == COLUMN_ABSENT) continue;
        buffer_printf(out, ", %s = %s", table_field_name(field),
                      text_quote(names[binding->columns[field]]).string);
    }
    for (size_t i = 0; i < mapping->setting_count; i++) {
        if (strcasecmp(mapping->settings[i].key, "where") != 0) continue;
        buffer_printf(out, ", where %s", mapping->settings[i].value);
    }
    if (mapping->attribute_count) buffer_printf(out, ", attributes: %zu", mapping->attribute_count);
}

/* The header is the first line that has every column that the mapping needs. Where none has, the
 * message is about the line, and the way to split it, that came closest. */
static enum status find_header(struct dump_reader *reader, struct window *window,
                               struct error *err) {
    const struct table_mapping *mapping = reader->change.mapping;
    struct record *record = &reader->record;
    char given[] = {file_options_delimiter(reader->options), '\0'};
    uint64_t wanted_line = file_options_header_line(reader->options);
    TRY(window_fill(window, HEAD_BYTES, err));
    error_format(err, "a header must name the columns");
    if (reader->options->header && wanted_line == 0) return STATUS_NOT_FOUND;
    size_t most_found = 0;
    struct text rest = window_rest(window);
    for (uint64_t line = window->line; rest.length > 0 && line <= MAX(wanted_line, MAX_HEADER_LINE);
         line++) {
        struct line first = line_first(rest, window->ended);
        rest = text_after(rest, first.size);
        if (!first.complete) break;
        if (wanted_line && line != wanted_line) continue;
        for (const char *delimiter = given[0] ? given : ",\t;|"; *delimiter; delimiter++) {
            record_split(record, first.text, true, *delimiter);
            if (record->kind != RECORD_FIELDS) continue;
            table_bind(mapping, record->fields, MIN(record->count, RECORD_MAX_FIELDS),
                       &reader->binding);
            struct error fault;
            if (table_binding_check(mapping, &reader->binding, &fault) != STATUS_OK) {
                size_t found = 0;
                for (size_t i = 0; i < mapping->field_count; i++)
                    found += reader->binding.columns[i] != COLUMN_ABSENT;
                if (found > most_found)
                    error_format(err, "in the header on line %ju, %s", (uintmax_t)line, fault.text);
                most_found = MAX(most_found, found);
                continue;
            }
            reader->delimiter = *delimiter;
            reader->width = record->count;
            record->is_dump = true;
            buffer_add_text(&reader->header, record->text);
            buffer_printf(&reader->description, "split at %s, header on line %ju",
                          *delimiter == '\t' ? "tabs"
                                             : text_quote((struct text){delimiter, 1}).string,
                          (uintmax_t)line);
            describe_binding(reader, &reader->binding, record->fields);
            window_advance(window, window_rest(window).length - rest.length,
                           line + 1 - window->line);
            return STATUS_OK;
        }
    }
    return STATUS_NOT_FOUND;
}

/* Judges by the first object. Sets *is_row to false for an event, which another reader takes. */
static enum status check_first_object(struct dump_reader *reader, struct window *window,
                                      bool *is_row, struct error *err) {
    struct json_value object = {0};
    for (enum step step = STEP_STARVED; step == STEP_STARVED;) {
        struct window ahead = *window;
        struct json_splitter splitter = reader->splitter;
        struct text text;
        do {
            step = window_rest(&ahead).length ? json_split(&splitter, &ahead, &text) : STEP_STARVED;
        } while (step == STEP_SKIPPED);
        if (step == STEP_TAKEN &&
            json_parse(reader->json, text, &object, err) == STATUS_NO_MEMORY) {
            return STATUS_NO_MEMORY;
        }
        if (step != STEP_STARVED || window->ended || window_rest(window).length > EVENT_MAX_BYTES)
            break;
        TRY(window_extend(window, err));
    }
    buffer_add_string(&reader->description, "JSON");
    if (json_kind(object) != JSON_OBJECT) return STATUS_OK;
    enum event_type type;
    *is_row =
        !debezium_is_change(object) &&
        !(event_type_parse(json_text(json_get(object, "type")), &type) &&
          (json_is_set(json_get(object, "user")) || json_is_set(json_get(object, "row_key"))) &&
          !json_is_set(json_get(object, "id")));
    const struct table_binding *binding =
        json_row_bind(reader->json_rows, reader->change.mapping, object);
    if (!*is_row || table_binding_check(reader->change.mapping, binding, err) != STATUS_OK)
        return STATUS_NOT_FOUND;
    struct text *names = mem_zeroed(json_length(object), sizeof *names);
    size_t count = 0;
    for (struct json_cursor member = json_walk(object); json_next(&member);)
        names[count++] = member.key;
    describe_binding(reader, binding, names);
    free(names);
    return STATUS_OK;
}

enum status dump_reader_open(struct file_options *options, enum json_shape shape,
                             struct window *window, struct dump_reader **out, struct error *err) {
    if (options->table == NULL) return STATUS_OK;
    struct dump_reader *reader = mem_zeroed(1, sizeof *reader);
    reader->options = options;
    struct file_options completed = *options;
    if (options->tables == NULL) {
        table_set_init_default(&reader->default_tables);
        completed.tables = &reader->default_tables;
    }
    const struct table_mapping *mapping = NULL;
    enum status st = dump_find_mapping(&completed, &mapping, err);
    if (mapping == NULL) goto cleanup;
    reader->change = (struct row_change){
        .mapping = mapping, .name = name_of(options), .op = ROW_READ, .arrival_ms = INT64_MAX};

    /* The other readers take more shapes of file, and know these three tables by their names. */
    bool is_plain = mapping->is_shorthand && mapping->setting_count == 0 &&
                    mapping->event != TABLE_ACCOUNT &&
                    strcmp(options->table, table_default_name(mapping->event)) == 0;
    if (is_plain || (mapping->is_shorthand && has_own_layout(options, mapping))) goto cleanup;
    if (has_own_layout(options, mapping)) {
        st = error_set(
            err, STATUS_INVALID,
            "[table.%s] says what the rows and their columns are, so leave out the flags that do",
            mapping->name);
        goto cleanup;
    }

    bool is_row = true;
    if (shape == SHAPE_NOT_JSON) {
        st = find_header(reader, window, err);
    } else {
        reader->splitter.shape = shape;
        reader->json = json_parser_create();
        reader->json_rows = json_row_reader_create();
        st = check_first_object(reader, window, &is_row, err);
    }
    if (st == STATUS_OK) {
        *out = reader;
        return STATUS_OK;
    }
    if (st == STATUS_NOT_FOUND) {
        bool is_anothers = !is_row || (mapping->is_shorthand && mapping->event != TABLE_ACCOUNT) ||
                           text_trim(window_rest(window)).length == 0;
        st =
            is_anothers ? STATUS_OK : error_context(err, STATUS_INVALID, "table %s", mapping->name);
    }
cleanup:
    if (st == STATUS_OK && mapping && mapping->is_shorthand && reader->change.name.schema.length) {
        /* Another reader takes the file, and must key its rows as the change stream does. */
        options->schema = reader->change.name.schema;
        options->table = reader->change.name.table.data;
    }
    dump_reader_close(reader);
    return st;
}

void dump_reader_close(struct dump_reader *reader) {
    if (reader == NULL) return;
    json_parser_destroy(reader->json);
    json_row_reader_destroy(reader->json_rows);
    record_free(&reader->record);
    buffer_free(&reader->header);
    buffer_free(&reader->description);
    table_set_free(&reader->default_tables);
    free(reader);
}

static enum status read_object(struct dump_reader *reader, struct text text,
                               struct event_batch *batch, struct error *err) {
    struct json_row row = {0};
    TRY(json_parse(reader->json, text, &row.object, err));
    if (json_kind(row.object) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "a row must be a JSON object, not %s",
                         json_kind_name(row.object));
    }
    TRY(json_row_read(reader->json_rows, reader->change.mapping, row, &reader->change.after, err));
    return row_change_to_events(&reader->change, batch, err);
}

/* Rewrites a spreadsheet's date as a database would have it. Any other cell is left alone. */
static enum status rewrite_date(const struct dump_reader *reader, enum table_field field,
                                struct text *cell, struct timestamp_text *storage,
                                struct error *err) {
    double number = 0;
    int64_t ms = 0;
    if (!cell_is_set(*cell)) return STATUS_OK;
    if (text_to_double(*cell, &number)) {
        if (field == FIELD_DELETED) return STATUS_OK;
        if (number < CELL_MAX_DAY_COUNT) {
            return error_set(
                err, STATUS_INVALID,
                "%s %s may be a spreadsheet's count of days; format the column as dates",
                table_field_name(field), text_quote(*cell).string);
        }
    } else if (timestamp_parse(*cell, &ms)) {
        return STATUS_OK;
    }
    enum date_reading reading = date_parse(*cell, reader->options->date_order, &ms);
    if (reading == DATE_AMBIGUOUS && field != FIELD_DELETED) return date_error(*cell, reading, err);
    if (reading != DATE_READ) return STATUS_OK;
    *storage = timestamp_format(ms);
    *cell = text_of(storage->string);
    return STATUS_OK;
}

/* A dump may have been through a spreadsheet, which rounds ids and writes dates its own way. */
static enum status read_record(struct dump_reader *reader, struct event_batch *batch,
                               struct error *err) {
    const struct table_mapping *mapping = reader->change.mapping;
    const struct record *record = &reader->record;
    struct table_row *row = &reader->row;
    if (record->kind == RECORD_BAD_QUOTE) {
        return error_set(err, STATUS_INVALID, "a quote is not closed at the end of its field");
    }
    if (record->count < reader->width || record->filled > reader->width) {
        return error_set(err, STATUS_INVALID, "%s has %zu columns, where %zu are expected",
                         text_quote(record->text).string, record->count, reader->width);
    }
    struct timestamp_text times[FIELD_FIRST_OPERAND];
    row->binding = &reader->binding;
    for (enum table_field field = 0; field < mapping->field_count; field++) {
        struct text *cell = &row->cells[field];
        *cell = text_trim(record_field(record, (size_t)reader->binding.columns[field]));
        if (field <= FIELD_TARGET) {
            if (reader->options->verbatim_ids) continue;
            /* Between tabs, COPY and mysql double the backslash of a binary id. */
            if (reader->delimiter == '\t' && text_starts_with(*cell, "\\\\x"))
                *cell = text_after(*cell, 1);
            if (cell_is_missing(*cell)) cell->length = 0;
            TRY(cell_check_intact(*cell, table_field_name(field), err));
        } else if (field == FIELD_TIME || field == FIELD_UNTIL || field == FIELD_DELETED) {
            TRY(rewrite_date(reader, field, cell, &times[field], err));
        }
    }
    reader->change.after = row;
    return row_change_to_events(&reader->change, batch, err);
}

/* Whether each line of the text has just that many cells between tabs. */
static bool lines_have_width(struct text text, size_t width) {
    size_t cells = 1;
    for (size_t i = 0; i < text.length && cells <= width; i++) {
        if (text.data[i] == '\n' && cells != width) return false;
        cells = text.data[i] == '\n' ? 1 : cells + (text.data[i] == '\t');
    }
    return cells == width;
}

/* Between tabs, COPY and mysql quote nothing, and mysql leaves a carriage return as it is. So a
 * line as wide as the header is split again if the rules of CSV failed on it, cut it short, or took
 * other such lines for a quoted cell. */
static void split_unquoted(struct record *record, struct text input, bool ended, size_t width) {
    struct text rest = input;
    struct text line = text_take_until(&rest, '\n');
    bool is_whole = ended || line.length < input.length;
    bool is_split = record->kind == RECORD_FIELDS;
    bool is_right =
        is_split && record->count == width && record->size == input.length - rest.length;
    bool spans_lines = is_split && record->text.length > line.length;
    if (is_right || record->kind == RECORD_BLANK ||
        !lines_have_width(spans_lines ? record->text : line, width))
        return;
    if (record->kind == RECORD_INCOMPLETE && input.length <= EVENT_MAX_BYTES) return;
    record->kind = is_whole ? RECORD_FIELDS : RECORD_INCOMPLETE;
    record->text = line;
    record->size = input.length - rest.length;
    record->lines = 1;
    record->count = record->filled = width;
    for (size_t i = 0; i < MIN(width, RECORD_MAX_FIELDS); i++)
        record->fields[i] = text_take_until(&line, '\t');
}

enum step dump_reader_step(struct dump_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err) {
    enum status st = STATUS_OK;
    if (reader->json) {
        struct text text;
        enum step step = json_take(&reader->splitter, window, &text, err);
        if (step != STEP_TAKEN) return step;
        st = read_object(reader, text, batch, err);
    } else {
        struct record *record = &reader->record;
        struct text rest = window_rest(window);
        record_split(record, rest, window->ended, reader->delimiter);
        if (reader->delimiter == '\t') split_unquoted(record, rest, window->ended, reader->width);
        if (record->kind == RECORD_INCOMPLETE) {
            if (rest.length <= EVENT_MAX_BYTES || !memchr(rest.data, '"', rest.length))
                return STEP_STARVED;
            /* To go on at the next line would read the text of a cell as rows. */
            error_format(err,
                         "a row is over %d bytes long, or has an open quote; leave its long cell "
                         "out of the dump",
                         EVENT_MAX_BYTES);
            return STEP_FAILED;
        }
        window_advance(window, record->size, record->lines);
        if (record->kind == RECORD_BLANK || (record->count == 1 && record_is_footer(record)) ||
            text_equal(record->text, buffer_text(&reader->header))) {
            return STEP_SKIPPED;
        }
        st = read_record(reader, batch, err);
    }
    return st == STATUS_OK ? STEP_TAKEN : st == STATUS_NO_MEMORY ? STEP_FAILED : STEP_REJECTED;
}

enum status dump_reader_finish(const struct dump_reader *reader, struct error *err) {
    return json_split_finish(&reader->splitter, err);
}

void dump_reader_describe(const struct dump_reader *reader, struct buffer *out) {
    buffer_add_text(out, buffer_text(&reader->description));
}
