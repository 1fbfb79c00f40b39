#include "connectors/files/headerless.h"

#include "connectors/files/cells.h"
#include "connectors/files/dates.h"
#include "connectors/files/header.h"

/* NetworkX writes {} for an edge without attributes. */
static bool is_measure(struct text cell) {
    double value = 0;
    return text_to_double(cell, &value) || text_is(cell, "{}");
}

static bool is_plausible_time(struct text cell) {
    const int64_t year_1990_ms = 631152000000;
    const int64_t year_2100_ms = 4102444800000;
    int64_t ms = 0;
    enum date_reading reading = date_parse(cell, DATE_ORDER_AUTO, &ms);
    if (reading != DATE_READ) return reading == DATE_AMBIGUOUS;
    return !is_measure(cell) || (ms >= year_1990_ms && ms < year_2100_ms);
}

static bool is_unit_weight(struct text cell) {
    return text_is(cell, "1") || text_is(cell, "-1");
}

/* "ID FOLLOWER FOLLOWEE" is three whole numbers, just as "FOLLOWER FOLLOWEE WEIGHT" is. Only a
 * value that repeats in the first column shows it to be no row id. */
static bool may_start_with_row_id(const struct body *body) {
    return body_all(body, 0, cell_is_digits) && body_all(body, 2, cell_is_digits) &&
           !body_all(body, 2, is_unit_weight) && !body_repeats(body, 0);
}

static enum status ask_for_columns(const struct sample_row *row, uint64_t *line,
                                   struct error *err) {
    *line = row->line;
    return error_set(err, STATUS_INVALID,
                     "%s has %zu columns and no header to say what they hold; add one, or give "
                     "--user-column N with --target-column N or --topic-column N",
                     text_quote(row->record.text).string, row->record.filled);
}

static bool is_open(const struct layout *layout, enum column_role role) {
    return !layout_has(layout, role) && !layout_flag(layout, role);
}

static bool assign_extra(struct layout *layout, const struct body *body, size_t column) {
    bool konect_time = layout->convention && column == 3;
    if (body_all(body, column, konect_time ? is_measure : is_plausible_time)) {
        if (is_open(layout, COLUMN_TIME)) layout->columns[COLUMN_TIME] = (int)column;
        return true;
    }
    /* Beside #tags, a column of other text cannot be what was meant. */
    if (!body_all(body, column, is_measure)) {
        return layout->delimiter != DELIMITER_BLANKS && body_all(body, 1, cell_is_tag) &&
               body_count(body, column, cell_is_tag) == 0;
    }
    if (column != 2) return true;
    layout->sign_column = (int)column;
    if (layout->convention) return true;
    if (layout->content == CONTENT_TOPICS && body_all(body, column, cell_is_digits)) {
        if (is_open(layout, COLUMN_COUNT)) layout->columns[COLUMN_COUNT] = (int)column;
        return true;
    }
    return !may_start_with_row_id(body);
}

static void notice_tags(struct layout *layout, const struct body *body, bool tags_first) {
    if (layout->content != CONTENT_AUTO && layout->content != CONTENT_TOPICS) return;
    if (tags_first) layout->columns[COLUMN_TOPIC] = 0;
    if (tags_first || 2 * body_count(body, 1, cell_is_tag) > body->count) {
        layout->content = CONTENT_TOPICS;
    }
}

static size_t widest(const struct body *body) {
    size_t width = 2;
    for (size_t i = 0; i < body->count; i++) width = MAX(width, body->rows[i]->record.filled);
    return width;
}

static enum status assign_by_values(struct layout *layout, const struct sample *sample,
                                    const struct body *body, uint64_t *line, struct error *err) {
    if (2 * sample->rows_of_width < sample->unmarked_rows && body->count > 0) {
        return error_set(err, STATUS_INVALID,
                         "the rows differ in their number of columns; each must hold one pair");
    }
    layout_assign_by_position(layout, layout->max_fields);
    /* A matrix's values mean nothing to the graph. */
    for (size_t column = 2; column < layout->max_fields && !layout->promises_rows; column++) {
        if (!assign_extra(layout, body, column)) return ask_for_columns(body->rows[0], line, err);
    }
    return STATUS_OK;
}

enum status headerless_assign(struct layout *layout, const struct sample *sample, uint64_t *line,
                              struct error *err) {
    struct body body = sample_body(sample, layout->first_line, true);
    bool tags_first = body.count > 0 && 4 * body_count(&body, 0, cell_is_tag) > 3 * body.count;
    if (!tags_first) body = sample_body(sample, layout->first_line, false);
    if (!layout->options->header) TRY(header_check_absent(&body, line, err));
    layout->min_fields = layout->max_fields = widest(&body);
    TRY(layout_assign(layout, NULL, MAX(sample->width, layout->max_fields), err));
    if (!layout_has_flags(layout)) {
        notice_tags(layout, &body, tags_first);
        return assign_by_values(layout, sample, &body, line, err);
    }
    layout->max_fields = MAX(sample->width, layout->max_fields);
    /* Free text, or NetworkX's attributes, makes rows uneven beyond the columns named. */
    if (layout->max_fields > 2 && sample->rows_of_width < sample->unmarked_rows) {
        layout->min_fields = 2;
        layout->max_fields = SIZE_MAX;
    }
    layout_assign_by_position(layout, layout->max_fields);
    return STATUS_OK;
}
