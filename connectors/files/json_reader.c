#include "connectors/files/json_reader.h"

#include "connectors/files/json_rows.h"
#include "connectors/files/roles.h"
#include "connectors/files/rows.h"
#include "connectors/formats/decoding.h"
#include "connectors/formats/event_parser.h"
#include "connectors/tables/cells.h"

enum {
    VALUES_TO_JUDGE = 50,
    LAYOUTS_KEPT = 8, /* Rows that leave out their empty members come with several sets of keys. */
    MAX_DOCUMENT_BYTES = 256 << 20,
};

struct json_reader {
    struct file_options options;
    unsigned title_words;
    struct json_splitter splitter;
    struct json_parser *json;

    struct event_parser *events;
    struct feed_counts counts;
    struct buffer unread_keys; /* Of the first events: each quoted, after a comma. */

    bool holds_rows;
    bool is_document;
    struct json_cursor document_rows;
    struct json_record row;
    struct keyed_layout {
        struct buffer keys; /* Empty while there is no layout. */
        struct layout layout;
    } layouts[LAYOUTS_KEPT];
    size_t layouts_made;
    const struct layout *layout; /* Of the last row that had one. */
};

static struct body body_of(const struct json_record *row) {
    return (struct body){.rows = {&row->cells}, .count = 1};
}

/* Sets reader->layout for reader->row. */
static enum status find_layout(struct json_reader *reader, struct error *err) {
    const struct json_record *row = &reader->row;
    if (row->names.count == 0) return error_set(err, STATUS_INVALID, "this is no row");
    for (struct keyed_layout *it = reader->layouts; it < reader->layouts + LAYOUTS_KEPT; it++) {
        if (!text_equal(buffer_text(&it->keys), buffer_text(&row->keys))) continue;
        reader->layout = &it->layout;
        return STATUS_OK;
    }
    struct layout layout = layout_of(&reader->options, reader->title_words);
    struct body body = body_of(row);
    layout.is_json = true;
    layout.is_export = row->is_export && reader->options.content != CONTENT_FOLLOWERS;
    enum status st = roles_assign(&layout, &row->names, row->names.count, &body, err);
    if (st == STATUS_OK) st = layout_settle(&layout, row->names.count, &body, err);
    if (st != STATUS_OK) {
        layout_free(&layout);
        return st;
    }
    struct keyed_layout *kept = &reader->layouts[reader->layouts_made++ % LAYOUTS_KEPT];
    layout_free(&kept->layout);
    kept->layout = layout;
    kept->keys.length = 0;
    buffer_add_text(&kept->keys, buffer_text(&row->keys));
    reader->layout = &kept->layout;
    return STATUS_OK;
}

/* As a cell, true would pass for an id, and an object for no value. False does mean none. */
static enum status check_cells(const struct layout *layout, struct json_record *row,
                               struct error *err) {
    for (size_t column = 0; column < row->names.count; column++) {
        bool is_topics = layout->columns[COLUMN_TOPICS] == (int)column;
        bool may_be_list =
            is_topics || layout->followers_column == (int)column ||
            (layout->list_separators && layout->columns[layout->list_role] == (int)column);
        struct text name = row->names.fields[column];
        bool is_list = name.data[name.length] != '\0';
        if ((row->odd[column] == JSON_ABSENT && (!is_list || may_be_list)) ||
            !layout_uses(layout, column)) {
            continue;
        }
        struct text *cell = &row->cells.record.fields[column];
        if (row->odd[column] == JSON_BOOL && text_is(*cell, "false")) {
            cell->length = 0;
            continue;
        }
        return error_set(err, STATUS_INVALID, "%s must be %s", text_quote(name).string,
                         may_be_list ? "a list of strings or whole numbers"
                                     : "a string or a number");
    }
    return STATUS_OK;
}

static bool has_member(struct json_value object, const char *name) {
    return json_kind(json_get(object, name)) != JSON_ABSENT;
}

/* From Debezium or Jetstream. */
static bool is_feed_message(struct json_value object) {
    struct text type = json_text(json_get(object, "$type"));
    return debezium_is_change(object) || has_member(object, "payload") ||
           has_member(object, "time_us") ||
           (has_member(object, "kind") && has_member(object, "did")) || text_is(type, "error") ||
           text_starts_with(type, "network.bsky.jetstream.");
}

static bool has_key(const struct record *names, const char *wanted) {
    return columns_named(names->fields, names->count, wanted) != COLUMN_ABSENT;
}

static void note_unread_keys(struct json_reader *reader, struct text type,
                             struct json_value event) {
    enum { MOST_BYTES = 200 };
    struct buffer *keys = &reader->unread_keys;
    for (struct json_cursor member = json_walk(event);
         keys->length < MOST_BYTES && json_next(&member);) {
        if (event_reads_key(type, member.key)) continue;
        struct quoted quoted = text_quote(member.key);
        if (!strstr(buffer_string(keys), quoted.string)) buffer_printf(keys, ", %s", quoted.string);
    }
}

/* What the first values turned out to be. */
struct json_sample {
    size_t values;
    size_t events;
    size_t typed; /* Neither events nor rows, but with the type of an event. */
    size_t rows;  /* That can be read. */
    size_t in_force;
    bool has_containers;
    struct error refusal; /* Why a row that has the right names cannot be read. */
    struct error doubt;   /* About a row's state. */
    struct error left_out;
    struct error unknown; /* About the first value that fits nothing. */
};

static void judge_value(struct json_reader *reader, struct text key, struct json_value value,
                        struct json_sample *sample) {
    struct json_record *row = &reader->row;
    json_record_read(row, key, value);
    struct layout blank = layout_of(&reader->options, 0);
    bool flagged = layout_has_flags(&blank) || reader->options.user || reader->is_document;
    int type_column = columns_named(row->names.fields, row->names.count, "type");
    struct text type = record_field(&row->cells.record, (size_t)type_column);
    bool is_own_event = type_column != COLUMN_ABSENT &&
                        (has_key(&row->names, "user") || has_key(&row->names, "row_key"));
    if (!flagged && (is_own_event || is_feed_message(value))) {
        sample->events++;
        if (is_own_event) note_unread_keys(reader, type, value);
        return;
    }
    for (struct json_cursor member = json_walk(value); json_next(&member);) {
        sample->has_containers |= json_kind(value) == JSON_OBJECT && json_length(member.value) > 0;
    }
    if (!roles_fit_header(&blank, &row->names)) {
        enum event_type known;
        sample->typed += column_to_event_type(type, &known);
        if (sample->unknown.text[0] || json_kind(value) == JSON_NULL) return;
        struct error what;
        error_format(
            &what,
            "this JSON holds no events, and its first %s%s does not name a follower "
            "and an account followed",
            json_kind(value) == JSON_OBJECT ? "object, with the key " : "value",
            json_kind(value) == JSON_OBJECT ? text_quote(record_field(&row->names, 0)).string : "");
        roles_refuse_header(&row->names, what.text, &sample->unknown);
        return;
    }
    if (find_layout(reader, &sample->refusal) != STATUS_OK ||
        check_cells(reader->layout, row, &sample->refusal) != STATUS_OK) {
        return;
    }
    sample->rows++;
    struct body body = body_of(row);
    size_t column = 0;
    uint64_t line = 0;
    enum row_state state = states_judge(&reader->layout->states, &row->cells.record, &column);
    sample->in_force += state == ROW_IN_FORCE;
    rows_check_states(reader->layout, &body, &line,
                      state == ROW_IN_DOUBT ? &sample->doubt : &sample->left_out);
}

/* `ahead` is a copy of the window. Returns whether a value goes on past its end. */
static bool judge_stream(struct json_reader *reader, struct window ahead,
                         struct json_sample *sample) {
    struct json_splitter splitter = reader->splitter;
    while (sample->values < VALUES_TO_JUDGE && window_rest(&ahead).length > 0) {
        struct text text;
        struct json_value value;
        struct error ignored;
        enum step step = json_split(&splitter, &ahead, &text);
        if (step == STEP_STARVED) return true;
        sample->values += step == STEP_TAKEN;
        if (step != STEP_TAKEN || json_parse(reader->json, text, &value, &ignored)) continue;
        judge_value(reader, text_of(""), value, sample);
    }
    return false;
}

/* Whether some list in a map holds one of the map's own keys, or both are numbers. */
static bool lists_own_keys(struct json_value map) {
    struct json_cursor member = json_walk(map);
    size_t tried = 0;
    while (tried < VALUES_TO_JUDGE && json_next(&member)) {
        if (json_kind(member.value) == JSON_OBJECT) return true;
        for (struct json_cursor item = json_walk(member.value);
             tried < VALUES_TO_JUDGE && json_next(&item); tried++) {
            struct text id = json_text(item.value);
            if (has_member(map, id.data) ||
                (cell_is_digits(member.key) && (id.length == 0 || cell_is_digits(id)))) {
                return true;
            }
        }
    }
    return tried == 0;
}

/* Leaves the sample as it is, if the file turns out to be no document. */
static enum status open_document(struct json_reader *reader, struct window *window,
                                 struct json_sample *sample, struct error *err) {
    TRY(window_fill(window, MAX_DOCUMENT_BYTES + 1, err));
    if (!window->ended) {
        return error_set(err, STATUS_TOO_LARGE,
                         "this JSON document is over %d MiB; write its rows one to a line",
                         MAX_DOCUMENT_BYTES >> 20);
    }
    struct json_value root;
    struct json_rows rows;
    enum file_content content = reader->options.content;
    unsigned wanted = content == CONTENT_FOLLOWERS ? WORD_FOLLOWER
                      : content == CONTENT_FOLLOWS ? WORD_FOLLOWEE | WORD_FOLLOWING
                                                   : 0;
    if (json_parse(reader->json, json_without_remarks(window_rest(window)), &root, err) !=
        STATUS_OK)
        return STATUS_OK;
    enum status st = json_rows_find(root, wanted, &rows, err);
    if (st != STATUS_OK) return st == STATUS_NOT_FOUND ? STATUS_OK : st;

    bool is_map = json_kind(rows.container) == JSON_OBJECT;
    unsigned words = name_words(rows.key);
    if (words & (WORD_FOLLOWER | WORD_FOLLOWEE | WORD_FOLLOWING))
        reader->title_words &= ~(unsigned)(WORD_FOLLOWER | WORD_FOLLOWEE | WORD_FOLLOWING);
    reader->title_words |= words;
    if (is_map && content == CONTENT_AUTO && json_length(rows.container) > 0) {
        struct json_cursor first = json_walk(rows.container);
        json_next(&first);
        bool may_be_followers =
            (reader->title_words & WORD_FOLLOWER) && json_kind(first.value) != JSON_OBJECT;
        if (may_be_followers || !lists_own_keys(rows.container)) {
            return error_set(err, STATUS_INVALID,
                             "this JSON maps each key to a list, but what the lists hold is not "
                             "clear; give --as follows, --as followers or --as topics");
        }
    }
    if (rows.undirected && content == CONTENT_AUTO) reader->options.content = CONTENT_FRIENDSHIPS;
    for (size_t i = 0; i < LAYOUTS_KEPT; i++) reader->layouts[i].keys.length = 0;
    reader->is_document = true;
    reader->document_rows = json_walk(rows.container);
    *sample = (struct json_sample){0};
    for (struct json_cursor row = reader->document_rows;
         sample->values < VALUES_TO_JUDGE && json_next(&row); sample->values++) {
        judge_value(reader, row.key, row.value, sample);
    }
    return STATUS_OK;
}

enum status json_reader_open(const struct file_options *options, unsigned title_words,
                             enum json_shape shape, struct window *window, struct json_reader **out,
                             struct error *err) {
    struct json_reader *reader = *out = mem_zeroed(1, sizeof *reader);
    reader->options = *options;
    reader->title_words = title_words;
    reader->splitter.shape = shape;
    reader->json = json_parser_create();
    reader->events = event_parser_create(
        &(struct event_parser_options){.any_case = true,
                                       .tables = options->tables,
                                       .jetstream_interactions = options->interactions});

    struct json_sample sample = {0};
    bool starved = judge_stream(reader, *window, &sample);
    /* Events may be trickling in from a live feed, so only other files are read further. */
    while (starved && sample.values == 0 && window_rest(window).length <= EVENT_MAX_BYTES) {
        TRY(window_extend(window, err));
        starved = judge_stream(reader, *window, &sample);
    }
    /* With --user, an API's reply may name the account beside its list, and so pass for a row. */
    bool wraps_rows = sample.values == 1 && sample.has_containers && sample.events == 0 &&
                      (sample.rows == 0 || (options->user && !reader->layout->list_separators));
    if (text_starts_with(json_without_remarks(window_rest(window)), "{") &&
        (wraps_rows || (starved && sample.values == 0))) {
        TRY(open_document(reader, window, &sample, err));
    }

    /* One event makes them all events, so that one which has lost its type is rejected rather than
     * taken for a follow. */
    reader->holds_rows = sample.events == 0 && (sample.rows > 0 || sample.refusal.text[0]);
    const struct error *fault = NULL;
    if (reader->holds_rows) {
        fault = sample.rows == 0       ? &sample.refusal
                : sample.doubt.text[0] ? &sample.doubt
                : sample.in_force == 0 ? &sample.left_out
                                       : NULL;
    } else if (sample.events + sample.typed == 0 && sample.unknown.text[0]) {
        fault = &sample.unknown;
    }
    if (fault) {
        *err = *fault;
        return STATUS_INVALID;
    }
    if (reader->holds_rows) return layout_check_title(reader->layout, err);
    if (sample.events > 0 && (options->where || options->content == CONTENT_FOLLOWERS)) {
        return error_set(err, STATUS_INVALID, "this holds events, and %s is for rows",
                         options->where ? "--where" : "--as followers");
    }
    if (options->content != CONTENT_FRIENDSHIPS || sample.events == 0) return STATUS_OK;
    return error_set(err, STATUS_INVALID,
                     "this holds events, which go one way; put friendships: before the other "
                     "files alone, or give --user-column user and --target-column target too");
}

void json_reader_destroy(struct json_reader *reader) {
    if (reader == NULL) return;
    event_parser_destroy(reader->events);
    json_parser_destroy(reader->json);
    feed_counts_free(&reader->counts);
    for (size_t i = 0; i < LAYOUTS_KEPT; i++) {
        layout_free(&reader->layouts[i].layout);
        buffer_free(&reader->layouts[i].keys);
    }
    json_record_free(&reader->row);
    buffer_free(&reader->unread_keys);
    free(reader);
}

static enum status read_row(struct json_reader *reader, struct text key, struct json_value value,
                            struct event_batch *batch, struct error *err) {
    json_record_read(&reader->row, key, value);
    TRY(find_layout(reader, err));
    TRY(check_cells(reader->layout, &reader->row, err));
    return row_to_events(reader->layout, &reader->row.cells.record, batch, err);
}

/* What the daemon would show in its status can only be told here as a rejection. */
static enum status read_event(struct json_reader *reader, struct text text,
                              struct event_batch *batch, struct error *err) {
    struct event_message message = {
        .value = text, .arrival_ms = INT64_MAX, .counts = &reader->counts};
    uint64_t ignored = batch->ignored;
    uint64_t rejected = batch->rejected;
    reader->counts.count = 0;
    enum status st = event_parse(reader->events, &message, batch, err);
    batch->ignored = ignored;
    batch->rejected = rejected;
    for (size_t i = 0; i < reader->counts.count && st == STATUS_OK; i++) {
        const struct feed_count *count = &reader->counts.items[i];
        if (count->counter == FEED_TRUNCATES) {
            st = error_set(err, STATUS_INVALID, "a truncate does not say which rows it removed");
        } else if (count->counter == FEED_KEYLESS_DELETES) {
            st = error_set(err, STATUS_INVALID,
                           "this delete names neither its row's key nor its accounts");
        } else if (count->counter == FEED_GAPS) {
            struct buffer *notices = reader->options.gap_notices;
            if (notices && !text_has_any_of(text, "\n"))
                buffer_printf(notices, "%.*s\n", TEXT_ARG(text));
            st = error_set(err, STATUS_INVALID, "Jetstream says %s, so events may be missing here",
                           text_quote(text_of(count->label)).string);
        }
    }
    return st;
}

enum step json_reader_step(struct json_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err) {
    enum status st = STATUS_OK;
    if (reader->is_document) {
        /* The text stays in the window until the last row is taken, so the file is not yet over. */
        struct json_cursor *row = &reader->document_rows;
        if (!json_next(row)) {
            window_advance(window, window_rest(window).length, 0);
            return STEP_SKIPPED;
        }
        st = read_row(reader, row->key, row->value, batch, err);
        return st == STATUS_OK ? STEP_TAKEN : STEP_REJECTED;
    }
    struct text text;
    enum step step = json_take(&reader->splitter, window, &text, err);
    if (step != STEP_TAKEN) return step;
    if (reader->holds_rows) {
        struct json_value value;
        st = json_parse(reader->json, text, &value, err);
        if (st == STATUS_OK) st = read_row(reader, text_of(""), value, batch, err);
    } else {
        st = read_event(reader, text, batch, err);
    }
    return st == STATUS_OK ? STEP_TAKEN : STEP_REJECTED;
}

enum status json_reader_finish(const struct json_reader *reader, struct error *err) {
    return json_split_finish(&reader->splitter, err);
}

void json_reader_describe(const struct json_reader *reader, struct buffer *out) {
    bool by_lines = reader->splitter.shape == SHAPE_LINES && !reader->is_document;
    buffer_add_string(out, by_lines ? "JSON Lines; " : "JSON; ");
    if (reader->holds_rows) {
        layout_describe(reader->layout, reader->layout->name_count, out);
    } else {
        struct text unread = buffer_text(&reader->unread_keys);
        buffer_add_string(out, unread.length ? "events; ignoring" : "events");
        buffer_add_text(out, text_after(unread, unread.length > 0));
    }
}
