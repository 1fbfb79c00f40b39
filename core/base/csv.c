#include "core/base/csv.h"

#include <math.h>

static struct buffer *begin_cell(struct csv_writer *csv) {
    if (csv->after_cell) buffer_add_char(csv->out, ',');
    csv->after_cell = true;
    return csv->out;
}

static bool is_one_of(char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

void csv_put_text(struct csv_writer *csv, struct text value) {
    struct buffer *out = begin_cell(csv);
    /* Semicolons and tabs too: they are the separator in some locales. A leading # or % would
     * make the row a comment. */
    bool quoted = value.length && is_one_of(value.data[0], "#%");
    for (size_t i = 0; i < value.length; i++) quoted |= is_one_of(value.data[i], ",;\t\r\n\" ");
    if (quoted) buffer_add_char(out, '"');
    if (value.length && is_one_of(value.data[0], "=+-@'\t\r")) buffer_add_char(out, '\'');
    for (size_t i = 0; i < value.length; i++) {
        if (value.data[i] == '"') buffer_add_char(out, '"');
        buffer_add_char(out, value.data[i]);
    }
    if (quoted) buffer_add_char(out, '"');
}

void csv_put_string(struct csv_writer *csv, const char *value) {
    csv_put_text(csv, text_of(value));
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
