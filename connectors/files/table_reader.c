#include "connectors/files/table_reader.h"

#include "connectors/files/delimiter.h"
#include "connectors/files/pairs.h"
#include "connectors/files/rows.h"

/* A stray NUL costs only its row. */
static bool is_binary(struct text start) {
    size_t zeros = 0;
    for (size_t i = 0; i < start.length; i++) zeros += start.data[i] == '\0';
    return zeros > 8 && zeros > start.length / 8;
}

enum status table_reader_start(struct table_reader *reader, const struct file_options *options,
                               const char *path, unsigned title_words, struct window *window,
                               uint64_t *line, struct error *err) {
    *reader = (struct table_reader){.layout = layout_of(options, title_words)};
    enum status st = window_fill(window, SAMPLE_BYTES, err);
    *line = st == STATUS_OK ? 0 : window->line;
    TRY(st);
    if (is_binary(window_rest(window))) {
        return error_set(err, STATUS_INVALID, "this is not text; if it is, give --encoding");
    }
    TRY(table_detect(&reader->form, &reader->layout, path, window_rest(window), window->ended, line,
                     err));
    reader->has_fast_lane = pairs_suit(&reader->form, &reader->layout);
    return STATUS_OK;
}

void table_reader_free(struct table_reader *reader) {
    layout_free(&reader->layout);
    buffer_free(&reader->form.header);
    buffer_free(&reader->form.rule);
    record_free(&reader->record);
}

size_t table_reader_take_pairs(struct table_reader *reader, struct window *window,
                               struct event_batch *batch, size_t most) {
    if (!reader->has_fast_lane || window->line < reader->form.first_line) return 0;
    size_t rows = pairs_take(&reader->form, &reader->layout, window, batch, most);
    reader->rows += rows;
    return rows;
}

static bool has_right_width(const struct table_form *form, const struct record *row) {
    return row->count >= form->min_fields && row->filled <= form->max_fields;
}

static bool starts_with_topic(const struct layout *layout, const struct record *row) {
    return row->text.data[0] == '#' &&
           (layout->columns[COLUMN_TOPIC] == 0 || layout->columns[COLUMN_TOPICS] == 0);
}

/* Joined files bring their own headers, which may be written differently. */
static enum step judge_pair(const struct table_form *form, const struct layout *layout,
                            const struct record *row, struct error *err) {
    struct text one = record_field(row, (size_t)layout->columns[COLUMN_USER]);
    struct text other = record_field(row, (size_t)layout->columns[COLUMN_TARGET]);
    if (layout->is_export && (row->quoted & 1)) return STEP_TAKEN;
    if (form_names_pair(form, one, other)) return STEP_SKIPPED;
    if (!form_names_pair(form, other, one)) return STEP_TAKEN;
    error_format(
        err, "%s is the header in another order; load the rows from here on as a file of their own",
        text_quote(row->text).string);
    return STEP_FAILED;
}

static enum step judge(const struct table_form *form, const struct layout *layout,
                       const struct record *row, struct error *err) {
    if (row->kind == RECORD_BAD_QUOTE) {
        error_format(err, "a quote is not closed at the end of its field");
        return STEP_REJECTED;
    }
    if (record_is_marked(row) && !starts_with_topic(layout, row)) {
        if (!has_right_width(form, row)) return STEP_SKIPPED;
        error_format(err,
                     "%s may be a comment or a row; put a space after the %c, or the id in quotes",
                     text_quote(row->text).string, row->text.data[0]);
        return STEP_REJECTED;
    }
    if ((row->filled != form->max_fields || row->text.data[0] == '(') && record_is_footer(row))
        return STEP_SKIPPED;
    if (has_right_width(form, row)) return judge_pair(form, layout, row, err);
    bool wide = row->count >= form->min_fields;
    size_t found = wide ? row->filled : row->count;
    error_format(err, "%s has %zu column%s, where %zu are expected", text_quote(row->text).string,
                 found, found == 1 ? "" : "s", wide ? form->max_fields : form->min_fields);
    return STEP_REJECTED;
}

enum step table_reader_step(struct table_reader *reader, struct window *window,
                            struct event_batch *batch, struct error *err) {
    const struct table_form *form = &reader->form;
    const struct layout *layout = &reader->layout;
    struct record *row = &reader->record;
    record_split(row, window_rest(window), window->ended, form->delimiter);
    if (row->kind == RECORD_INCOMPLETE) return STEP_STARVED;
    bool above_data = window->line < form->first_line;
    window_advance(window, row->size, row->lines);
    if (above_data || row->kind == RECORD_BLANK || row->kind == RECORD_COMMENT ||
        text_equal(row->text, buffer_text(&form->header))) {
        return STEP_SKIPPED;
    }
    if (form->rule.length > 0) record_cut(row, buffer_text(&form->rule));
    if (form->adjacency.separators) adjacency_split(form->adjacency, row);
    enum step step = judge(form, layout, row, err);
    reader->rows += step != STEP_SKIPPED;
    if (step != STEP_TAKEN) return step;
    return row_to_events(layout, row, batch, err) == STATUS_OK ? STEP_TAKEN : STEP_REJECTED;
}

enum status table_reader_finish(const struct table_reader *reader, struct error *err) {
    const struct table_form *form = &reader->form;
    if (!form->promises_rows || reader->rows == form->promised_rows) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "line %ju promises %ju entries, but the file has %ju",
                     (uintmax_t)form->first_line - 1, (uintmax_t)form->promised_rows,
                     (uintmax_t)reader->rows);
}

void table_reader_describe(const struct table_reader *reader, struct buffer *out) {
    const struct table_form *form = &reader->form;
    const struct layout *layout = &reader->layout;
    if (form->convention) buffer_printf(out, "%s, ", form->convention);
    if (form->delimiter == DELIMITER_LINES) {
        buffer_add_string(out, form->rule.length ? "a printed table" : "adjacency lists");
    } else {
        buffer_add_string(out, "split at ");
        delimiter_describe(form->delimiter, out);
    }
    if (form->header_line) {
        buffer_printf(out, ", header on line %ju; ", (uintmax_t)form->header_line);
    } else {
        buffer_add_string(out, ", no header; ");
    }
    layout_describe(layout, MAX(layout->name_count, form->min_fields), out);
}
