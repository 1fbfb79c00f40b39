#include "connectors/files/sample.h"

#include "connectors/files/window.h"

static void keep(struct sample_rows *rows, struct sample_row *row) {
    MEM_RESERVE(rows->items, rows->capacity, rows->count + 1);
    rows->items[rows->count++] = *row;
    row->record.unescaped = (struct buffer){0};
}

/* Rows that may be comments have a say only if there are no others. Of equals the narrower wins. */
static void find_width(struct table_sample *sample) {
    size_t rows_by_width[RECORD_MAX_FIELDS + 1] = {0};
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct record *record = &sample->rows.items[i].record;
        if (record_is_marked(record) && sample->unmarked_rows > 0) continue;
        rows_by_width[MIN(record->count, RECORD_MAX_FIELDS)]++;
    }
    for (size_t width = 2; width <= RECORD_MAX_FIELDS; width++) {
        if (rows_by_width[width] <= sample->rows_of_width) continue;
        sample->width = width;
        sample->rows_of_width = rows_by_width[width];
    }
}

struct table_sample sample_take(struct text text, bool ended, char delimiter) {
    struct table_sample sample = {.delimiter = delimiter};
    struct sample_row row = {.line = 1};
    while (text.length > 0 && sample.rows.count < SAMPLE_MAX_ROWS) {
        record_split(&row.record, text, ended, delimiter);
        enum record_kind kind = row.record.kind;
        if (kind == RECORD_INCOMPLETE) break;
        if (kind == RECORD_FIELDS && row.record.text.data[0] == '(' &&
            record_is_footer(&row.record))
            kind = RECORD_BLANK;
        if (kind == RECORD_FIELDS || kind == RECORD_BAD_QUOTE) {
            sample.unmarked_rows += !record_is_marked(&row.record);
            keep(&sample.rows, &row);
        } else if (kind == RECORD_COMMENT && sample.unmarked_rows == 0 &&
                   sample.comments.count < SAMPLE_MAX_COMMENTS) {
            keep(&sample.comments, &row);
        }
        row.after_blank = kind == RECORD_BLANK;
        row.line += row.record.lines;
        text = text_after(text, row.record.size);
    }
    record_free(&row.record);
    find_width(&sample);
    return sample;
}

void sample_cut(struct table_sample *sample, struct text rule) {
    for (size_t i = 0; i < sample->rows.count; i++) record_cut(&sample->rows.items[i].record, rule);
    find_width(sample);
}

static void free_rows(struct sample_rows *rows) {
    for (size_t i = 0; i < rows->count; i++) record_free(&rows->items[i].record);
    free(rows->items);
}

void sample_free(struct table_sample *sample) {
    free_rows(&sample->rows);
    free_rows(&sample->comments);
    *sample = (struct table_sample){0};
}

struct body sample_body(const struct table_sample *sample, uint64_t first_line, bool with_marked) {
    struct body body = {.count = 0};
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct sample_row *row = &sample->rows.items[i];
        bool fits = !sample->width || MIN(row->record.count, RECORD_MAX_FIELDS) == sample->width;
        if (row->line >= first_line && fits && (with_marked || !record_is_marked(&row->record))) {
            body.rows[body.count++] = row;
        }
    }
    return body;
}

struct body sample_body_under(const struct table_sample *sample, uint64_t first_line,
                              const struct record *header) {
    struct body body = sample_body(sample, first_line, true);
    size_t kept = 0;
    for (size_t i = 0; i < body.count; i++) {
        if (!text_equal(body.rows[i]->record.text, header->text)) body.rows[kept++] = body.rows[i];
    }
    body.count = kept;
    return body;
}

size_t body_count(const struct body *body, size_t column, cell_test test) {
    size_t count = 0;
    for (size_t row = 0; row < body->count; row++) count += test(body_cell(body, row, column));
    return count;
}

bool body_all(const struct body *body, size_t column, cell_test test) {
    bool any = false;
    for (size_t row = 0; row < body->count; row++) {
        struct text cell = body_cell(body, row, column);
        if (cell.length > 0 && !test(cell)) return false;
        any |= cell.length > 0;
    }
    return any;
}

bool body_holds(const struct body *body, size_t column, struct text cell) {
    for (size_t row = 0; row < body->count; row++) {
        if (text_equal(body_cell(body, row, column), cell)) return true;
    }
    return false;
}

bool body_repeats(const struct body *body, size_t column) {
    for (size_t row = 0; row < body->count; row++) {
        struct text cell = body_cell(body, row, column);
        for (size_t other = 0; other < row && cell.length > 0; other++) {
            if (text_equal(cell, body_cell(body, other, column)) &&
                !text_equal(body->rows[row]->record.text, body->rows[other]->record.text)) {
                return true;
            }
        }
    }
    return false;
}
