#include "connectors/files/detect.h"

#include "connectors/files/conventions.h"
#include "connectors/files/dates.h"
#include "connectors/files/delimiter.h"
#include "connectors/files/foreign.h"
#include "connectors/files/header.h"
#include "connectors/files/roles.h"
#include "connectors/files/rows.h"
#include "connectors/files/values.h"
#include "connectors/files/window.h"
#include "connectors/tables/cells.h"

struct table_detection {
    struct table_form *form;
    struct layout *layout;
    const struct file_options *options;
    struct text start;
    bool ended;
    struct table_sample sample; /* Split by the delimiter. */
    struct table_sample lines;  /* Not split. */
    struct body body;           /* The rows that are data. */
    uint64_t *line;
};

static enum status use_header(struct table_detection *in, const struct record *names, size_t width,
                              struct error *err) {
    struct layout *layout = in->layout;
    in->body = sample_body_under(&in->sample, in->form->first_line, names);
    TRY(roles_assign(layout, names, width, &in->body, err));
    bool known = roles_fit_header(layout, names);
    if (!known && layout->columns[COLUMN_ROW_KEY] == 0 && !layout_flag(layout, COLUMN_ROW_KEY) &&
        width == 2) {
        layout->columns[COLUMN_ROW_KEY] = COLUMN_ABSENT; /* In "id,topic" it is the account. */
    }
    if (!known || width == 2) layout_assign_by_position(layout, width);
    in->form->max_fields = width;
    /* A short row has lost its last cells, or else has shifted. The pair is safe only in front. */
    bool pair_first = layout_uses(layout, 0) && layout_uses(layout, 1) &&
                      layout->columns[COLUMN_ROW_KEY] != 0 && layout->columns[COLUMN_TIME] != 0;
    in->form->min_fields = in->options->user && layout_uses(layout, 0) ? 1 : pair_first ? 2 : width;
    return STATUS_OK;
}

/* From here on the file is read by lines, each as two cells: an account and its list. */
static void use_adjacency(struct table_detection *in, struct adjacency_form adjacency) {
    struct table_form *form = in->form;
    form->adjacency = adjacency;
    form->delimiter = DELIMITER_LINES;
    form->min_fields = form->max_fields = 2;
    in->layout->list_separators = adjacency.separators;
    in->body.count = 0;
    if (!layout_has(in->layout, COLUMN_USER)) layout_assign_by_position(in->layout, 2);
    in->layout->list_role = in->layout->columns[COLUMN_USER] == 1 ? COLUMN_USER : COLUMN_TARGET;
}

/* Whether a quarter of the rows or more differ in length from the rest, and some are over two. */
static bool is_ragged(const struct table_detection *in) {
    size_t rows_by_length[RECORD_MAX_FIELDS + 1] = {0};
    size_t rows = 0;
    size_t commonest = 0;
    for (size_t i = 0; i < in->sample.rows.count; i++) {
        const struct sample_row *row = &in->sample.rows.items[i];
        if (row->line < in->form->first_line || record_is_marked(&row->record)) continue;
        size_t *same = &rows_by_length[MIN(row->record.filled, RECORD_MAX_FIELDS)];
        ++*same;
        commonest = MAX(commonest, *same);
        rows++;
    }
    return 4 * commonest <= 3 * rows && rows_by_length[1] + rows_by_length[2] < rows;
}

static enum adjacency_verdict judge_lines(const struct table_detection *in, char delimiter,
                                          struct adjacency_form *adjacency) {
    struct body lines = sample_body(&in->lines, in->form->first_line, false);
    return adjacency_detect(&lines, delimiter, adjacency);
}

static enum status use_header_row(struct table_detection *in, const struct sample_row *header,
                                  struct error *err) {
    struct table_form *form = in->form;
    const struct record *names = &header->record;
    TRY(header_check(in->layout, &in->sample, header, in->line, err));
    form->header_line = *in->line = header->line;
    form->first_line = header->line + names->lines;
    /* An unknown header, such as "0,1", may well come again as data. */
    if (roles_fit_header(in->layout, names)) buffer_add_text(&form->header, names->text);
    /* Under "user,follows", a row may go on for as long as its list does. */
    struct adjacency_form adjacency;
    if (names->filled == 2 && (name_words(names->fields[1]) & WORD_PLURAL) && !in->options->user &&
        is_ragged(in) && judge_lines(in, form->delimiter, &adjacency) != ADJACENCY_NO) {
        TRY(roles_assign(in->layout, names, 2, &in->body, err));
        use_adjacency(in, adjacency);
        return STATUS_OK;
    }
    return use_header(in, names, names->filled, err);
}

static enum status refuse_shapeless(const struct table_detection *in, struct error *err) {
    if (file_options_header_line(in->options)) {
        *in->line = file_options_header_line(in->options);
        return error_set(err, STATUS_INVALID,
                         "--header points to no line of two or more names among the first %d rows",
                         SAMPLE_MAX_ROWS);
    }
    if (in->sample.rows.count == 0) {
        return error_set(err, STATUS_INVALID, "no row ends within the first %d KiB",
                         SAMPLE_BYTES >> 10);
    }
    const struct sample_row *row = in->sample.rows.items;
    *in->line = row->line;
    return error_set(err, STATUS_INVALID, "%s %s", text_quote(row->record.text).string,
                     row->record.kind == RECORD_BAD_QUOTE
                         ? "has a quote that is not closed at the end of its field"
                         : "is one column; if it is one account's own list, give --user ID; if "
                           "something splits it in two, give --delimiter");
}

static bool is_unit_weight(struct text cell) {
    return text_is(cell, "1") || text_is(cell, "-1");
}

static bool opens_attributes(struct text cell) {
    return cell.data[0] == '{';
}

static bool is_open(const struct layout *layout, enum column_role role) {
    return !layout_has(layout, role) && !layout_flag(layout, role);
}

/* Whether a further column of a table without a header is plainly a time, a count or a weight. */
static bool explain_column(struct table_detection *in, size_t column) {
    struct layout *layout = in->layout;
    const struct body *body = &in->body;
    bool konect_time = in->form->convention && column == 3;
    if (body_all(body, column, konect_time ? cell_is_number : cell_is_plausible_time)) {
        if (is_open(layout, COLUMN_TIME)) layout->columns[COLUMN_TIME] = (int)column;
        return true;
    }
    if (!body_all(body, column, cell_is_number)) {
        /* Beside #tags, a column of other text cannot be what was meant. */
        return body_all(body, column, cell_says_follow) ||
               (in->form->delimiter != DELIMITER_BLANKS && body_all(body, 1, cell_is_tag) &&
                body_count(body, column, cell_is_tag) == 0);
    }
    if (column != 2) return true;
    layout->sign_column = (int)column;
    if (in->form->convention) return true;
    if (layout->content == CONTENT_TOPICS && body_all(body, column, cell_is_digits)) {
        if (is_open(layout, COLUMN_COUNT)) layout->columns[COLUMN_COUNT] = (int)column;
        return true;
    }
    /* Zeros among ones may mark pairs that are no follows. */
    if (body_all(body, column, cell_is_bit) && body_holds(body, column, text_of("0"))) return false;
    /* "ID FOLLOWER FOLLOWEE" is three whole numbers, just as "FOLLOWER FOLLOWEE WEIGHT" is. Only a
     * value that repeats in the first column shows it to be no row id. */
    return !body_all(body, 0, cell_is_digits) || !body_all(body, 2, cell_is_digits) ||
           body_all(body, 2, is_unit_weight) || body_repeats(body, 0);
}

/* Course work often starts with "NODES EDGES", which only the end of the file can confirm. */
static bool starts_with_size(const struct table_detection *in) {
    uint64_t edges = 0;
    uint64_t nodes = 0;
    const struct body *body = &in->body;
    if (!in->ended || in->options->header || in->form->convention || body->count < 5 ||
        body->rows[0]->line != 1 || !text_to_u64(body_cell(body, 0, 0), &nodes) ||
        !text_to_u64(body_cell(body, 0, 1), &edges) ||
        edges != line_count_ends(text_trim(in->start))) {
        return false;
    }
    for (size_t i = 2; i < 2 * body->count; i++) {
        uint64_t id = 0;
        if (!text_to_u64(body_cell(body, i / 2, i % 2), &id) || id > nodes) return false;
    }
    return edges > nodes || !body_holds(body, 1, body_cell(body, 0, 0));
}

static enum status assign_without_header(struct table_detection *in, struct error *err) {
    struct layout *layout = in->layout;
    struct table_form *form = in->form;
    const struct table_sample *sample = &in->sample;
    struct body *body = &in->body;
    /* A lone number above pairs is how many accounts or follows there are. */
    if (sample->width > 0 && sample->rows_of_width + 1 == sample->rows.count &&
        sample->rows.count > 2 && cell_is_digits(sample->rows.items[0].record.text)) {
        form->first_line = sample->rows.items[1].line;
    }
    *body = sample_body(sample, form->first_line, true);
    bool tags_first = body->count > 0 && 4 * body_count(body, 0, cell_is_tag) > 3 * body->count;
    if (!tags_first) *body = sample_body(sample, form->first_line, false);
    if (!in->options->header && sample->width > 0) TRY(header_check_absent(body, in->line, err));
    size_t width = in->options->user ? 1 : 2;
    for (size_t i = 0; i < body->count; i++) width = MAX(width, body->rows[i]->record.filled);
    form->min_fields = form->max_fields = width;
    TRY(roles_assign(layout, NULL, layout_has_flags(layout) ? MAX(sample->width, width) : width,
                     body, err));
    if (layout_has_flags(layout) || in->options->user) {
        form->max_fields = MAX(sample->width, width);
        /* Free text makes rows uneven beyond the columns named. */
        if (form->max_fields > 2 && sample->rows_of_width < sample->unmarked_rows) {
            form->min_fields = 2;
            form->max_fields = SIZE_MAX;
        }
        layout_assign_by_position(layout, form->max_fields);
        return STATUS_OK;
    }

    if (layout->content == CONTENT_AUTO || layout->content == CONTENT_TOPICS) {
        if (tags_first) layout->columns[COLUMN_TOPIC] = 0;
        if (tags_first || 2 * body_count(body, 1, cell_is_tag) > body->count)
            layout->content = CONTENT_TOPICS;
    }
    layout_assign_by_position(layout, width);
    if (form->delimiter == DELIMITER_BLANKS && body_all(body, 2, opens_attributes)) {
        form->min_fields = 2; /* NetworkX's {'weight': 2} has spaces. */
        form->max_fields = SIZE_MAX;
        return STATUS_OK;
    }
    if (form->promises_rows) return STATUS_OK; /* A matrix's values mean nothing to the graph. */

    struct adjacency_form adjacency;
    bool ragged = !form->convention && !tags_first && is_ragged(in);
    enum adjacency_verdict verdict =
        ragged ? judge_lines(in, form->delimiter, &adjacency) : ADJACENCY_NO;
    if (verdict == ADJACENCY_YES && layout->content != CONTENT_TOPICS &&
        in->options->format == FILE_FORMAT_AUTO) {
        use_adjacency(in, adjacency);
        return STATUS_OK;
    }
    if (verdict != ADJACENCY_NO ||
        (3 * sample->rows_of_width < 2 * sample->unmarked_rows && ragged) ||
        (2 * sample->rows_of_width < sample->unmarked_rows && body->count > 0)) {
        return error_set(err, STATUS_INVALID,
                         "the rows differ in their number of columns; if each is an account and "
                         "then only the accounts that it follows, give --input-format lists");
    }
    if (body->count == 0) return STATUS_OK;
    *in->line = body->rows[0]->line;
    if (width > 2 && body_all(body, 0, cell_is_bit) && body_all(body, 1, cell_is_bit) &&
        body_all(body, width - 1, cell_is_bit) && body->count >= MIN(width, SAMPLE_MAX_ROWS / 2)) {
        return error_set(err, STATUS_INVALID,
                         "this is an adjacency matrix, which cairn does not read; save its edges "
                         "as CSV");
    }
    if (width == 2 && starts_with_size(in)) {
        return error_set(err, STATUS_INVALID,
                         "%s may be the numbers of accounts and follows; if so give --header 1, or "
                         "else --header none",
                         text_quote(body->rows[0]->record.text).string);
    }
    for (size_t column = 2; column < MIN(width, RECORD_MAX_FIELDS); column++) {
        if (explain_column(in, column)) continue;
        return error_set(err, STATUS_INVALID,
                         "%s has %zu columns and no header to say what they hold; add one, or, if "
                         "every row is in force, give --user-column N with --target-column N or "
                         "--topic-column N",
                         text_quote(body->rows[0]->record.text).string, width);
    }
    *in->line = 0;
    return STATUS_OK;
}

static enum status find_columns(struct table_detection *in, struct error *err) {
    struct table_form *form = in->form;
    const struct table_sample *sample = &in->sample;
    const struct sample_row *header = form->promises_rows ? NULL : header_find(in->layout, sample);
    bool is_sentence = header && sample->delimiter == DELIMITER_BLANKS &&
                       header->record.filled > sample->width && !in->options->header;
    if (header && !is_sentence) return use_header_row(in, header, err);

    struct record names = {0};
    if (!form->promises_rows) form->header_line = header_find_commented(in->layout, sample, &names);
    bool no_data = sample->rows.count == 0 && in->ended;
    bool too_narrow = sample->width == 0 && !in->options->user;
    enum status st = STATUS_OK;
    if (form->header_line) {
        *in->line = form->header_line;
        form->first_line = form->header_line + 1;
        st = use_header(in, &names, sample->width, err);
    } else if (!no_data && (too_narrow || file_options_header_line(in->options))) {
        st = refuse_shapeless(in, err);
    } else {
        st = assign_without_header(in, err);
    }
    record_free(&names);
    return st;
}

/* One date that only one order fits settles them all. Without one, no row is loaded. */
static enum status find_date_order(struct table_detection *in, struct error *err) {
    struct layout *layout = in->layout;
    size_t column = (size_t)layout->columns[COLUMN_TIME];
    /* As seconds they would be a wrong time. A follow can do without one. */
    if (layout->content != CONTENT_TOPICS && !layout_flag(layout, COLUMN_TIME) &&
        !layout_has(layout, COLUMN_TYPE) && body_all(&in->body, column, cell_is_day_number)) {
        layout->columns[COLUMN_TIME] = COLUMN_ABSENT;
        return STATUS_OK;
    }
    for (size_t i = 0; i < in->body.count && layout->date_order == DATE_ORDER_AUTO; i++) {
        layout->date_order = date_implied_order(body_cell(&in->body, i, column));
    }
    for (size_t i = 0; i < in->body.count; i++) {
        struct text cell = body_cell(&in->body, i, column);
        int64_t ms = 0;
        if (date_parse(cell, layout->date_order, &ms) != DATE_AMBIGUOUS) continue;
        *in->line = in->body.rows[i]->line;
        return date_error(cell, DATE_AMBIGUOUS, err);
    }
    return STATUS_OK;
}

static enum status detect(struct table_detection *in, const char *path, struct error *err) {
    struct table_form *form = in->form;
    struct layout *layout = in->layout;
    const struct file_options *options = in->options;
    struct text first = line_first(in->start, true).text;
    layout->is_export = text_is(first, BYTE_ORDER_MARK "user,target") && !options->delimiter &&
                        options->content != CONTENT_FOLLOWERS;

    /* Under a known header, a line of a cell may look like anything. */
    struct error fault;
    enum status split = delimiter_choose(form, layout, in->start, in->ended, &in->sample, &fault);
    const struct sample_row *header = split ? NULL : header_find(layout, &in->sample);
    bool is_table = (header && header->line == 1 && in->sample.delimiter != DELIMITER_BLANKS) ||
                    options->format == FILE_FORMAT_TABLE;
    if (!is_table) TRY(foreign_format_check(path, in->start, in->line, err));

    struct adjacency_form adjacency;
    bool may_have_arrows = !is_table && !options->delimiter && !options->header && !options->user &&
                           form->first_line == 1 && !layout_has_flags(layout) &&
                           layout->content != CONTENT_TOPICS;
    if (options->format == FILE_FORMAT_LISTS) {
        form->first_line = file_options_header_line(options) + 1;
        if (judge_lines(in, DELIMITER_LINES, &adjacency) == ADJACENCY_NO || !adjacency.arrow)
            judge_lines(in, (char)(form->delimiter ? form->delimiter : DELIMITER_BLANKS),
                        &adjacency);
        use_adjacency(in, adjacency);
    } else if (may_have_arrows && judge_lines(in, 0, &adjacency) == ADJACENCY_YES) {
        use_adjacency(in, adjacency);
    } else if (may_have_arrows && !header && in->sample.delimiter == DELIMITER_BLANKS &&
               judge_lines(in, DELIMITER_LINES, &adjacency) == ADJACENCY_PERHAPS &&
               adjacency.arrow && !memchr(first.data, '{', first.length) &&
               memmem(first.data, first.length, ": ", 2)) {
        return error_set(
            err, STATUS_INVALID,
            "the lines are like \"KEY: VALUE\"; if each is an account and then only the "
            "accounts that it follows, give --input-format lists");
    } else if (split != STATUS_OK) {
        *err = fault;
        return split;
    } else {
        TRY(conventions_apply(form, &layout->content, &in->sample, path, err));
        TRY(find_columns(in, err));
    }

    TRY(layout_settle(layout, MAX(layout->name_count, form->min_fields), &in->body, err));
    if (form->header.length > 0 && layout_has(layout, COLUMN_TARGET)) {
        form->pair_names[0] = layout_column_name(layout, (size_t)layout->columns[COLUMN_USER]);
        form->pair_names[1] = layout_column_name(layout, (size_t)layout->columns[COLUMN_TARGET]);
    }
    if (layout_has(layout, COLUMN_TIME)) TRY(find_date_order(in, err));
    *in->line = 0;
    if (in->lines.rows.count > 0) TRY(layout_check_title(layout, err));
    return rows_check_states(layout, &in->body, in->line, err);
}

enum status table_detect(struct table_form *form, struct layout *layout, const char *path,
                         struct text start, bool ended, uint64_t *line, struct error *err) {
    *form = (struct table_form){.max_fields = SIZE_MAX, .first_line = 1};
    struct table_detection in = {.form = form,
                                 .layout = layout,
                                 .options = layout->options,
                                 .start = start,
                                 .ended = ended,
                                 .lines = sample_take(start, ended, DELIMITER_LINES),
                                 .line = line};
    enum status st = detect(&in, path, err);
    sample_free(&in.sample);
    sample_free(&in.lines);
    return st;
}
