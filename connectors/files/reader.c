#include "connectors/files/reader.h"

#include "connectors/files/dump_reader.h"
#include "connectors/files/json_reader.h"
#include "connectors/files/sample.h"
#include "connectors/files/table_reader.h"
#include "connectors/system/clock.h"

enum { BATCH_TEXT_BYTES = 2 << 20, LINGER_MS = 250 };

struct file_reader {
    const char *name;
    struct file_options options;
    unsigned title_words;
    struct byte_source *bytes;
    struct window window;
    /* The file is read by the first of these that is set. */
    struct dump_reader *dump;
    struct json_reader *json;
    struct table_reader table;
    struct file_progress progress;
};

static enum status locate(const struct file_reader *reader, uint64_t line, enum status st,
                          struct error *err) {
    if (line == 0) return error_context(err, st, "%s", reader->name);
    return error_context(err, st, "%s:%ju", reader->name, (uintmax_t)line);
}

/* Twitter's archive has JSON after "window.YTD.following.part0 =". */
static void skip_archive_prefix(struct file_reader *reader) {
    struct text rest = text_without_mark(window_rest(&reader->window));
    if (!text_starts_with(rest, "window.YTD.") || !memchr(rest.data, '=', rest.length)) return;
    reader->title_words = name_words(text_take_until(&rest, '='));
    window_advance(&reader->window, window_rest(&reader->window).length - rest.length, 0);
}

/* Reads no further than it must, since JSON may be trickling in from a live feed. */
static enum status find_shape(struct file_reader *reader, enum json_shape *shape,
                              struct error *err) {
    struct window *window = &reader->window;
    enum file_format format = reader->options.format;
    *shape =
        format == FILE_FORMAT_AUTO || format == FILE_FORMAT_JSON ? SHAPE_UNKNOWN : SHAPE_NOT_JSON;
    while (*shape == SHAPE_UNKNOWN) {
        TRY(window_extend(window, err));
        skip_archive_prefix(reader);
        struct text start = window_rest(window);
        *shape = json_shape_of(start, window->ended || start.length >= SAMPLE_BYTES);
    }
    if (reader->options.format == FILE_FORMAT_JSON && *shape == SHAPE_NOT_JSON) {
        *shape = SHAPE_LINES;
    }
    return STATUS_OK;
}

static enum status start(struct file_reader *reader, const char *path, uint64_t *line,
                         struct error *err) {
    const char *slash = strrchr(path, '/');
    reader->title_words = name_words(text_of(slash ? slash + 1 : path));
    if (reader->options.table) reader->title_words |= name_words(text_of(reader->options.table));
    TRY(byte_source_open(path, &reader->bytes, err));
    TRY(text_source_open(reader->bytes, reader->options.encoding, &reader->window.source, err));
    enum json_shape shape = SHAPE_UNKNOWN;
    enum status st = find_shape(reader, &shape, err);
    if (st != STATUS_OK) {
        *line = reader->window.line;
        return st;
    }
    TRY(dump_reader_open(&reader->options, shape, &reader->window, &reader->dump, err));
    if (reader->dump && (reader->options.where || reader->options.user)) {
        return error_set(err, STATUS_INVALID,
                         "the table's mapping says what its rows are, so leave out %s",
                         reader->options.where ? "--where" : "--user");
    }
    if (reader->dump) return STATUS_OK;
    if (shape == SHAPE_NOT_JSON) {
        return table_reader_start(&reader->table, &reader->options, path, reader->title_words,
                                  &reader->window, line, err);
    }
    return json_reader_open(&reader->options, reader->title_words, shape, &reader->window,
                            &reader->json, err);
}

enum status file_reader_open(const char *path, const struct file_options *options,
                             struct file_reader **out, struct error *err) {
    TRY(file_options_check(options, err));
    struct file_reader *reader = mem_zeroed(1, sizeof *reader);
    reader->name = strcmp(path, "-") == 0 ? "standard input" : path;
    reader->options = *options;
    reader->window.line = 1;
    uint64_t line = 0;
    enum status st = start(reader, path, &line, err);
    if (st != STATUS_OK) {
        locate(reader, line, st, err);
        file_reader_close(reader);
        return st;
    }
    *out = reader;
    return STATUS_OK;
}

void file_reader_close(struct file_reader *reader) {
    if (reader == NULL) return;
    table_reader_free(&reader->table);
    dump_reader_close(reader->dump);
    json_reader_destroy(reader->json);
    buffer_free(&reader->window.text);
    text_source_close(reader->window.source);
    byte_source_close(reader->bytes);
    free(reader);
}

static enum status finish(struct file_reader *reader, struct error *err) {
    reader->progress.finished = true;
    enum status st = reader->dump   ? dump_reader_finish(reader->dump, err)
                     : reader->json ? json_reader_finish(reader->json, err)
                                    : table_reader_finish(&reader->table, err);
    return st == STATUS_OK ? st : locate(reader, 0, st, err);
}

static enum step take_step(struct file_reader *reader, struct event_batch *batch,
                           struct error *err) {
    struct window *window = &reader->window;
    if (window_rest(window).length == 0) return STEP_STARVED;
    size_t events = batch->count;
    enum step step = reader->dump   ? dump_reader_step(reader->dump, window, batch, err)
                     : reader->json ? json_reader_step(reader->json, window, batch, err)
                                    : table_reader_step(&reader->table, window, batch, err);
    reader->progress.rows += step == STEP_TAKEN;
    reader->progress.ignored += step == STEP_TAKEN && batch->count == events;
    return step;
}

static enum status reject(struct file_reader *reader, uint64_t line,
                          struct rejection_handler handler, struct error *err) {
    reader->progress.rows++;
    reader->progress.rejected++;
    locate(reader, line, STATUS_INVALID, err);
    return handler.handle(handler.context, err);
}

static enum status read_on(struct file_reader *reader, struct rejection_handler handler,
                           struct error *err) {
    struct window *window = &reader->window;
    if (window->ended) return finish(reader, err);
    bool too_long = window_rest(window).length > EVENT_MAX_BYTES;
    if (too_long) {
        error_format(err, "the line is over %d bytes long", EVENT_MAX_BYTES);
        TRY(reject(reader, window->line, handler, err));
    }
    enum status st = too_long ? window_skip_line(window, err) : window_extend(window, err);
    return st == STATUS_OK ? st : locate(reader, window->line, st, err);
}

static bool has_lingered(const struct file_reader *reader, double deadline) {
    if (reader->window.ended || byte_source_size(reader->bytes) > 0) return false;
    double left_ms = (deadline - clock_seconds()) * 1000;
    return left_ms <= 0 || !byte_source_ready(reader->bytes, (int)left_ms);
}

enum status file_reader_fill(struct file_reader *reader, struct event_batch *batch, size_t most,
                             struct rejection_handler handler, struct error *err) {
    double deadline = clock_seconds() + LINGER_MS / 1000.0;
    while (!reader->progress.finished && batch->count < most &&
           batch->text.length < BATCH_TEXT_BYTES) {
        size_t plain_rows =
            table_reader_take_pairs(&reader->table, &reader->window, batch, most - batch->count);
        reader->progress.rows += plain_rows;
        if (plain_rows > 0) continue;
        uint64_t line = reader->window.line;
        enum step step = take_step(reader, batch, err);
        if (step == STEP_FAILED) return locate(reader, line, STATUS_INVALID, err);
        if (step == STEP_REJECTED) TRY(reject(reader, line, handler, err));
        if (step != STEP_STARVED) continue;
        if (batch->count > 0 && has_lingered(reader, deadline)) break;
        TRY(read_on(reader, handler, err));
    }
    return STATUS_OK;
}

struct file_progress file_reader_progress(const struct file_reader *reader) {
    struct file_progress progress = reader->progress;
    progress.position = byte_source_position(reader->bytes);
    return progress;
}

void file_reader_describe(const struct file_reader *reader, struct buffer *out) {
    if (reader->progress.finished && reader->progress.rows == 0) {
        buffer_add_string(out, "no rows");
        return;
    }
    if (byte_source_is_gzip(reader->bytes)) buffer_add_string(out, "gzip, ");
    buffer_printf(out, "%s, ", text_source_encoding(reader->window.source));
    if (reader->dump) {
        dump_reader_describe(reader->dump, out);
    } else if (reader->json) {
        json_reader_describe(reader->json, out);
    } else {
        table_reader_describe(&reader->table, out);
    }
}
