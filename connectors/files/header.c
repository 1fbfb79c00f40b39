#include "connectors/files/header.h"

#include <ctype.h>

#include "connectors/files/roles.h"
#include "connectors/files/window.h"
#include "connectors/tables/cells.h"

enum {
    MOST_TITLE_ROWS = 20,
    ROWS_FOR_A_PATTERN = 5,
    LONGEST_PLAIN_NAME = 20, /* A longer cell without digits may be a random id. */
    MOST_DIGITS_IN_A_NAME = 2,
};

/* "user1,user2" is a header, unless other rows have ids like user3, or there are none. */
static bool is_numbered_data(const struct table_sample *sample, const struct sample_row *row) {
    struct text name = row->record.fields[0];
    if (!words_are(name_words(name), WORD_FIRST | WORD_SECOND, ~(unsigned)WORD_UNKNOWN))
        return false;
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct record *other = &sample->rows.items[i].record;
        for (size_t column = 0; column < 2 && !text_equal(other->text, row->record.text);
             column++) {
            struct text cell = record_field(other, column);
            if (cell.length >= name.length && memcmp(cell.data, name.data, name.length - 1) == 0)
                return true;
        }
    }
    return sample->rows.count == 1;
}

const struct sample_row *header_find(const struct layout *layout,
                                     const struct table_sample *sample) {
    uint64_t given = file_options_header_line(layout->options);
    if (layout->options->header && !given) return NULL;
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct sample_row *row = &sample->rows.items[i];
        if (record_is_marked(&row->record) && !roles_fit_header(layout, &row->record)) continue;
        size_t least = layout->options->user ? 1 : 2;
        if (given && row->line == given && row->record.filled >= least) return row;
        /* In one account's list, a lone name further down is an account that is called so. */
        size_t last = row->record.filled > 1 ? MOST_TITLE_ROWS : 0;
        if (!given && i <= last && roles_fit_header(layout, &row->record) &&
            (layout_has_flags(layout) || !is_numbered_data(sample, row))) {
            return row;
        }
    }
    return NULL;
}

/* "Exported by: Ann" and "Follows, March 2026" are not. */
static bool could_be_data(const struct record *row, const struct record *header) {
    if (row->filled != header->filled || record_is_marked(row)) return false;
    for (size_t column = 0; column < MIN(row->filled, RECORD_MAX_FIELDS); column++) {
        struct text cell = row->fields[column];
        if (cell.length == 0 || memchr(cell.data, ' ', cell.length) ||
            cell.data[cell.length - 1] == ':') {
            return false;
        }
    }
    return true;
}

/* Accounts may be called "from" and "to". Repeats of the whole header say nothing. */
static bool names_recur(const struct table_sample *sample, const struct sample_row *header) {
    struct body body = sample_body_under(sample, header->line + 1, &header->record);
    for (size_t column = 0; column < 2; column++) {
        struct text name = record_field(&header->record, column);
        if (!body_holds(&body, 0, name) && !body_holds(&body, 1, name)) return false;
    }
    return true;
}

enum status header_check(const struct layout *layout, const struct table_sample *sample,
                         const struct sample_row *header, uint64_t *line, struct error *err) {
    if (layout->options->header || layout->is_export) return STATUS_OK;
    bool below_data = header > sample->rows.items && !header->after_blank &&
                      could_be_data(&header[-1].record, &header->record);
    if (!below_data && !names_recur(sample, header)) return STATUS_OK;
    *line = header->line;
    return error_set(err, STATUS_INVALID,
                     "%s looks like a header, but %s; give --header %ju or --header none",
                     text_quote(header->record.text).string,
                     below_data ? "the row above it looks like data" : "its words are also ids",
                     (uintmax_t)header->line);
}

static bool fits_as_comment(const struct layout *layout, const struct table_sample *sample,
                            const struct sample_row *row, struct record *names) {
    uint64_t given = file_options_header_line(layout->options);
    if (given && row->line != given) return false;
    struct text text = text_trim(row->record.text);
    while (text.length > 0 && (text.data[0] == '#' || text.data[0] == '%')) {
        text = text_trim(text_after(text, 1));
    }
    const char delimiters[] = {sample->delimiter, ',', DELIMITER_BLANKS};
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        record_split(names, text, true, delimiters[i]);
        /* A sentence has more words than the table has columns. */
        bool wide_enough = names->filled >= 2 && names->filled <= sample->width;
        if (wide_enough && (given || roles_fit_header(layout, names))) return true;
    }
    return false;
}

uint64_t header_find_commented(const struct layout *layout, const struct table_sample *sample,
                               struct record *names) {
    if (layout->options->header && !file_options_header_line(layout->options)) return 0;
    for (size_t i = 0; i < sample->rows.count; i++) {
        const struct sample_row *row = &sample->rows.items[i];
        if (!record_is_marked(&row->record)) break;
        if (fits_as_comment(layout, sample, row, names)) return row->line;
    }
    for (size_t i = sample->comments.count; i > 0; i--) {
        const struct sample_row *row = &sample->comments.items[i - 1];
        if (fits_as_comment(layout, sample, row, names)) return row->line;
    }
    return 0;
}

enum {
    HEADING_WORDS = WORD_ID | WORD_HANDLE | WORD_ACCOUNT | WORD_AUTHOR | WORD_FOLLOWER |
                    WORD_FOLLOWEE | WORD_FOLLOWING | WORD_FROM | WORD_TO | WORD_TOPIC |
                    WORD_HEADING,
};

static bool is_column_word(struct text cell) {
    return words_are(name_words(cell), HEADING_WORDS, WORD_PLURAL | WORD_BLOCK);
}

static size_t count_digits(struct text cell) {
    size_t count = 0;
    for (size_t i = 0; i < cell.length; i++) count += isdigit((unsigned char)cell.data[i]) != 0;
    return count;
}

static bool has_digit(struct text cell) {
    return count_digits(cell) > 0;
}

/* Has a word such as "id" or "node", and is no DID, URL or address. */
static bool is_like_a_name(struct text cell) {
    unsigned words = name_words(cell);
    bool is_address = memchr(cell.data, ':', cell.length) || memchr(cell.data, '@', cell.length);
    return (words & HEADING_WORDS) && count_digits(cell) <= MOST_DIGITS_IN_A_NAME &&
           !(is_address && (words & WORD_UNKNOWN) && cell.data[0] != ':');
}

static bool is_numeral(struct text cell) {
    return cell_leading_digits(cell) > 0;
}

/* Whether the first row's cell is of another kind than every cell below it. */
static bool stands_out(struct text cell, const struct body *rest, size_t column) {
    if (cell.length == 0 || body_holds(rest, 0, cell) || body_holds(rest, 1, cell)) return false;
    /* Ids such as user1 and user2 are like names, but then so are the rest. */
    if (is_like_a_name(cell) && 2 * body_count(rest, column, is_like_a_name) < rest->count) {
        return true;
    }
    if (!is_numeral(cell) && body_all(rest, column, cell_is_digits)) return true;
    if (rest->count < ROWS_FOR_A_PATTERN || cell.length > LONGEST_PLAIN_NAME) return false;
    return (!has_digit(cell) && body_all(rest, column, has_digit)) ||
           (!cell_is_tag(cell) && body_all(rest, column, cell_is_tag));
}

/* Among accounts that all meet again, two words that never do are likely a header, in any language.
 */
static bool is_isolated(const struct record *first, const struct body *rest) {
    for (size_t column = 0; column < 2; column++) {
        struct text cell = record_field(first, column);
        if (has_digit(cell) || body_holds(rest, 0, cell) || body_holds(rest, 1, cell)) return false;
    }
    size_t both_ways = 0;
    for (size_t row = 0; row < rest->count; row++) {
        both_ways += body_holds(rest, 0, body_cell(rest, row, 1));
    }
    return rest->count >= ROWS_FOR_A_PATTERN && 4 * both_ways >= 3 * rest->count;
}

enum status header_check_absent(const struct body *body, uint64_t *line, struct error *err) {
    if (body->count == 0) return STATUS_OK;
    const struct record *first = &body->rows[0]->record;
    struct body rest = {.count = body->count - 1};
    memcpy(rest.rows, body->rows + 1, rest.count * sizeof rest.rows[0]);

    size_t odd = is_isolated(first, &rest);
    bool bare_word = false;
    for (size_t column = 0; column < MIN(first->filled, RECORD_MAX_FIELDS); column++) {
        struct text cell = first->fields[column];
        bare_word |= is_column_word(cell) && (rest.count == 0 || stands_out(cell, &rest, column));
        odd += stands_out(cell, &rest, column);
    }
    bool any_number = is_numeral(record_field(first, 0)) || is_numeral(record_field(first, 1));
    if (any_number || (odd < (rest.count < ROWS_FOR_A_PATTERN ? 2 : 1) && !bare_word)) {
        return STATUS_OK;
    }
    *line = body->rows[0]->line;
    struct error what;
    error_format(
        &what, "%s looks like a header%s, but does not name a follower and an account followed",
        text_quote(first->text).string, bare_word ? "" : " (if it is data, give --header none)");
    return roles_refuse_header(first, what.text, err);
}
