#include "connectors/files/detect.h"

#include "connectors/files/cells.h"
#include "connectors/files/conventions.h"
#include "connectors/files/dates.h"
#include "connectors/files/delimiter.h"
#include "connectors/files/header.h"
#include "connectors/files/headerless.h"

static enum status use_header(struct layout *layout, const struct record *names, size_t width,
                              struct error *err) {
    TRY(layout_assign(layout, names, width, err));
    bool known = layout_fits_header(layout, names);
    if (!known && layout->columns[COLUMN_ROW_KEY] == 0 && !layout_flag(layout, COLUMN_ROW_KEY) &&
        width == 2) {
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT; /* In "id,topic" it is the account. */
    }
    if (!known || width == 2) layout_assign_by_position(layout, width);
    layout->max_fields = width;
    /* A short row has lost its last cells, or else has shifted. The pair is safe only in front. */
    bool pair_first = layout_uses(layout, 0) && layout_uses(layout, 1) &&
                      layout->columns[COLUMN_ROW_KEY] != 0 && layout->columns[COLUMN_TIME] != 0;
    layout->min_fields = pair_first ? 2 : width;
    return STATUS_OK;
}

static enum status use_header_row(struct layout *layout, const struct sample *sample,
                                  const struct sample_row *header, uint64_t *line,
                                  struct error *err) {
    TRY(header_check(layout, sample, header, line, err));
    layout->header_line = *line = header->line;
    layout->first_line = header->line + header->record.lines;
    /* An unknown header, such as "0,1", may well come again as data. */
    if (layout_fits_header(layout, &header->record)) {
        buffer_add_text(&layout->header, header->record.text);
    }
    return use_header(layout, &header->record, header->record.filled, err);
}

static enum status refuse_shapeless(const struct layout *layout, const struct sample *sample,
                                    uint64_t *line, struct error *err) {
    if (file_options_header_line(layout->options)) {
        *line = file_options_header_line(layout->options);
        return error_set(err, STATUS_INVALID,
                         "--header points to no line of two or more names among the first %d rows",
                         SAMPLE_MAX_ROWS);
    }
    if (sample->rows.count == 0) {
        return error_set(err, STATUS_INVALID, "no row ends within the first %d KiB",
                         SAMPLE_BYTES >> 10);
    }
    const struct sample_row *row = sample->rows.items;
    *line = row->line;
    return error_set(err, STATUS_INVALID, "%s %s", text_quote(row->record.text).string,
                     row->record.kind == RECORD_BAD_QUOTE
                         ? "has a quote that is not closed at the end of its field"
                         : "is one column, where two or more are needed; if that is wrong, give "
                           "--delimiter");
}

static enum status find_columns(struct layout *layout, const struct sample *sample, bool ended,
                                uint64_t *line, struct error *err) {
    const struct sample_row *header = layout->promises_rows ? NULL : header_find(layout, sample);
    bool is_sentence = header && sample->delimiter == DELIMITER_BLANKS &&
                       header->record.filled > sample->width && !layout->options->header;
    if (header && !is_sentence) return use_header_row(layout, sample, header, line, err);

    struct record names = {0};
    if (!layout->promises_rows) layout->header_line = header_find_commented(layout, sample, &names);
    bool no_data = sample->rows.count == 0 && ended;
    enum status st = STATUS_OK;
    if (layout->header_line) {
        *line = layout->header_line;
        layout->first_line = layout->header_line + 1;
        st = use_header(layout, &names, sample->width, err);
    } else if (!no_data && (sample->width == 0 || file_options_header_line(layout->options))) {
        st = refuse_shapeless(layout, sample, line, err);
    } else {
        st = headerless_assign(layout, sample, line, err);
    }
    record_free(&names);
    return st;
}

/* One date that only one order fits settles them all. Without one, no row is loaded. */
static enum status find_date_order(struct layout *layout, const struct body *body, uint64_t *line,
                                   struct error *err) {
    size_t column = (size_t)layout->columns[COLUMN_TIME];
    for (size_t i = 0; i < body->count && layout->date_order == DATE_ORDER_AUTO; i++) {
        layout->date_order = date_implied_order(record_field(&body->rows[i]->record, column));
    }
    for (size_t i = 0; i < body->count; i++) {
        struct text cell = record_field(&body->rows[i]->record, column);
        int64_t ms = 0;
        if (date_parse(cell, layout->date_order, &ms) != DATE_AMBIGUOUS) continue;
        *line = body->rows[i]->line;
        return date_error(cell, DATE_AMBIGUOUS, err);
    }
    return STATUS_OK;
}

static enum status study_values(struct layout *layout, const struct sample *sample, uint64_t *line,
                                struct error *err) {
    struct body body = sample_body(sample, layout->first_line, true);
    size_t numeric = body_count(&body, (size_t)layout->columns[COLUMN_USER], cell_is_digits);
    layout->numeric_users = numeric > 0 && numeric + 1 >= body.count;
    /* An "id" that repeats is not the row's own, and as a key would make rows undo each other. */
    if (layout_has(layout, COLUMN_ROW_KEY) && !layout_flag(layout, COLUMN_ROW_KEY) &&
        !layout_has(layout, COLUMN_TYPE) &&
        body_repeats(&body, (size_t)layout->columns[COLUMN_ROW_KEY])) {
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT;
    }
    return layout_has(layout, COLUMN_TIME) ? find_date_order(layout, &body, line, err) : STATUS_OK;
}

static enum status detect(struct layout *layout, const struct sample *sample, const char *path,
                          bool ended, uint64_t *line, struct error *err) {
    TRY(conventions_apply(layout, sample, path, err));
    TRY(find_columns(layout, sample, ended, line, err));
    TRY(layout_settle(layout, err));
    TRY(study_values(layout, sample, line, err));
    *line = 0;
    return sample->rows.count > 0 ? layout_check_file_name(layout, path, err) : STATUS_OK;
}

enum status layout_detect(struct layout *layout, const char *path, struct text start, bool ended,
                          uint64_t *line, struct error *err) {
    struct sample sample;
    TRY(delimiter_choose(layout, start, ended, &sample, err));
    enum status st = detect(layout, &sample, path, ended, line, err);
    sample_free(&sample);
    return st;
}
