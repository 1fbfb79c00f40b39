#include "core/base/csv.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#include <utf8proc.h>

static struct buffer *begin_cell(struct csv_writer *csv) {
    if (csv->after_cell) buffer_add_char(csv->out, ',');
    csv->after_cell = true;
    return csv->out;
}

static bool is_one_of(char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

/* Spreadsheets may trim a cell, and fold full-width signs, before they look for a formula. */
static bool needs_guard(struct text value) {
    if (value.length && is_one_of(value.data[0], "'\t\r\n")) return true;
    while (value.length) {
        uint32_t c = 0;
        size_t size = text_next_character(value, &c);
        if (size == 0) return false;
        utf8proc_category_t category = utf8proc_category((utf8proc_int32_t)c);
        if (!character_is_unprintable(c) && category != UTF8PROC_CATEGORY_ZS &&
            category != UTF8PROC_CATEGORY_CF) {
            if (c >= 0xff01 && c <= 0xff5e) c -= 0xff01 - '!';
            return c < 0x80 && is_one_of((char)c, "=+-@");
        }
        value = (struct text){value.data + size, value.length - size};
    }
    return false;
}

struct text csv_without_guard(struct text cell) {
    if (cell.length == 0 || cell.data[0] != '\'') return cell;
    struct text rest = {cell.data + 1, cell.length - 1};
    return needs_guard(rest) ? rest : cell;
}

/* Besides separators (semicolons and tabs are those of some locales), quotes protect whatever a
 * reader might take for more than text: a comment, a missing value, a decimal, a total, or the
 * header of a table of follows. */
static bool needs_quotes(struct text value) {
    static const char *const words[] = {"null", "nan", "total", "user", "target"};
    if (value.length == 0) return false;
    unsigned char first = (unsigned char)value.data[0];
    if (first >= 0x80 || !isalnum(first)) return true;
    for (size_t i = 0; i < value.length; i++) {
        if (is_one_of(value.data[i], ",;\t\r\n\" ")) return true;
        if (isdigit(first) && is_one_of(value.data[i], ".+")) return true;
    }
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (value.length == strlen(words[i]) &&
            strncasecmp(value.data, words[i], value.length) == 0)
            return true;
    }
    return false;
}

void csv_put_text(struct csv_writer *csv, struct text value) {
    struct buffer *out = begin_cell(csv);
    bool quoted = needs_quotes(value);
    if (quoted) buffer_add_char(out, '"');
    if (needs_guard(value)) buffer_add_char(out, '\'');
    for (size_t i = 0; i < value.length; i++) {
        if (value.data[i] == '"') buffer_add_char(out, '"');
        buffer_add_char(out, value.data[i]);
    }
    if (quoted) buffer_add_char(out, '"');
}

void csv_put_uint(struct csv_writer *csv, uint64_t value) {
    buffer_add_decimal(begin_cell(csv), value);
}

void csv_put_double(struct csv_writer *csv, double value) {
    struct buffer *out = begin_cell(csv);
    if (isfinite(value)) buffer_printf(out, "%.10g", value);
}

void csv_end_row(struct csv_writer *csv) {
    buffer_add_string(csv->out, "\r\n");
    csv->after_cell = false;
}
