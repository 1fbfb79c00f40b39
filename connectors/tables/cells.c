#include "connectors/tables/cells.h"

#include <math.h>

#include "connectors/text/slice.h"
#include "connectors/text/timestamp.h"

enum { DAY_MS = 86400 * 1000 };

bool cell_is_missing(struct text cell) {
    static const char *const markers[] = {"\\N",   "NULL",    "NaN",    "#N/A",    "#REF!",
                                          "#NUM!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!"};
    if (cell.length == 0) return true;
    if (cell.data[0] != '\\' && cell.data[0] != 'N' && cell.data[0] != '#') return false;
    for (size_t i = 0; i < COUNT_OF(markers); i++) {
        if (text_is(cell, markers[i])) return true;
    }
    return false;
}

bool cell_is_date(struct text cell) {
    return cell.length >= 10 && cell_leading_digits(cell) == 4 && cell.data[4] == '-';
}

bool cell_is_zero_date(struct text cell) {
    int64_t ms = 0;
    if (text_starts_with(cell, "0000-00-00")) return true;
    return (text_starts_with(cell, "1970-01-01") || text_starts_with(cell, "1969-12-31")) &&
           timestamp_parse(cell, &ms) && ms == 0;
}

bool cell_is_null(struct text cell) {
    return cell.length == 0 || text_is(cell, "\\N") || text_is(cell, "NULL") ||
           cell_is_zero_date(cell);
}

bool cell_to_bool(struct text cell, bool *out) {
    /* False and true by turns. */
    static const char *const words[] = {"f",   "t",   "false", "true", "n",  "y",    "no",
                                        "yes", "off", "on",    "\\0",  "\1", "0x00", "0x01"};
    if (cell.length == 1 && cell.data[0] == '\0') cell = text_of("\\0");
    size_t word = text_find_any_case(cell, words, COUNT_OF(words));
    if (word < COUNT_OF(words)) *out = word % 2;
    return word < COUNT_OF(words);
}

/* The year 9999 as Debezium counts it, in days, s, ms or us; or its number for infinity. */
static bool is_end_of_time(double number) {
    const double first_day = 2932532;
    const double last_day = 2932897;
    const double units[] = {1, 86400, 86400e3, 86400e6};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (number >= first_day * units[i] && number <= last_day * units[i]) return true;
    }
    return number >= 9.223372e18;
}

bool cell_spells_nothing(struct text cell) {
    static const char *const words[] = {"none", "null", "nil", "na", "nan", "nat", "undefined"};
    return text_find_any_case(cell, words, COUNT_OF(words)) < COUNT_OF(words);
}

bool cell_is_set(struct text cell) {
    bool flag = false;
    double number = 0;
    int64_t ms = 0;
    cell = text_trim(cell);
    if (cell_is_missing(cell)) return false;
    if (cell_to_bool(cell, &flag)) return flag;
    if (cell_spells_nothing(cell) || text_is_any_case(cell, "infinity") ||
        text_is_any_case(cell, "-infinity"))
        return false;
    if (text_to_double(cell, &number)) return number > 0 && !is_end_of_time(number);
    if (text_starts_with(cell, "0000-") || text_starts_with(cell, "0001-") ||
        text_starts_with(cell, "1970-01-01") || text_starts_with(cell, "9999-") ||
        text_starts_with(cell, "+10000-")) {
        return false;
    }
    return !timestamp_parse(cell, &ms) || ms >= DAY_MS;
}

bool cell_to_instant(struct text cell, int64_t *ms) {
    uint64_t days = 0;
    if (!text_to_u64(cell, &days) || days >= CELL_MAX_DAY_COUNT) return timestamp_parse(cell, ms);
    *ms = (int64_t)days * DAY_MS;
    return true;
}

bool cell_to_time(struct text cell, int64_t *ms) {
    *ms = 0;
    return !cell_is_set(cell) || cell_to_instant(cell, ms);
}

bool cell_to_microseconds(struct text cell, int64_t *us) {
    if (!cell_is_date(cell) || !timestamp_parse(cell, us)) return false;
    text_take_until(&cell, '.');
    size_t digits = cell_leading_digits(cell);
    for (size_t place = 3; place < 6; place++) {
        *us = *us * 10 + (place < digits ? cell.data[place] - '0' : 0);
    }
    return true;
}

/* `tail` is what follows a cell's leading digits. 1.23E+17 and 1E+17 have an exponent, but 12e45
 * may be hexadecimal. */
static bool is_exponent(struct text tail) {
    bool fraction = byte_is_one_of(tail.data[0], ".,");
    if (fraction) tail = text_after(tail, 1 + cell_leading_digits(text_after(tail, 1)));
    if (tail.length < 2 || !byte_is_one_of(tail.data[0], "eE")) return false;
    bool sign = tail.data[1] == '+';
    return (fraction || sign) && cell_is_digits(text_after(tail, 1 + sign));
}

static bool is_zero_fraction(struct text tail) {
    return text_is(tail, ".0") || text_is(tail, ".00") || text_is(tail, ",00");
}

static bool is_thousands(struct text tail) {
    for (; tail.length >= 4; tail = text_after(tail, 4)) {
        if (tail.data[0] != ',' || cell_leading_digits(text_after(tail, 1)) != 3) return false;
    }
    return tail.length == 0;
}

enum status cell_check_intact(struct text cell, const char *field, struct error *err) {
    size_t digits = cell_leading_digits(cell);
    if (digits == cell.length) return STATUS_OK;
    struct text tail = text_after(cell, digits);
    const char *fault = NULL;
    if (digits == 0) {
        if (cell_is_missing(cell)) fault = "marks a missing value";
    } else if (is_exponent(tail)) {
        fault = "was rounded by a spreadsheet; export the column again, as text";
    } else if (is_zero_fraction(tail) || (digits <= 3 && is_thousands(tail))) {
        fault = "was formatted as a number; export the column again, as text";
    }
    if (fault == NULL) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s %s %s (--verbatim-ids takes it as it stands)", field,
                     text_quote(cell).string, fault);
}

enum status cell_to_count(struct text cell, uint64_t *count, struct error *err) {
    struct text tail = text_after(cell, cell_leading_digits(cell));
    bool thousands = tail.length == 4 && cell_is_digits(text_after(tail, 1)) &&
                     byte_is_one_of(tail.data[0], ".,");
    double real = 0;
    if (!thousands && text_to_double(cell, &real) && real >= 0 && real == floor(real)) {
        if (real < 1 || real > UINT32_MAX)
            return error_set(err, STATUS_INVALID, "count must be from 1 to %u", UINT32_MAX);
        *count = (uint64_t)real;
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID, "count %s is not a whole number in plain digits",
                     text_quote(cell).string);
}
