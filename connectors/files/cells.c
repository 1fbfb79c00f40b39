#include "connectors/files/cells.h"

#include <math.h>

#include "connectors/files/window.h"

static bool is_one_of(char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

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

struct text cell_unguard(struct text cell) {
    bool guarded = cell.length > 1 && cell.data[0] == '\'' && is_one_of(cell.data[1], "=+-@'\t\r");
    return text_after(cell, guarded);
}

/* These three take what follows a cell's leading digits. This one is for 1.23E+17 and 1E+17, but
 * not 12e45, which may be hexadecimal. */
static bool is_exponent(struct text tail) {
    bool fraction = is_one_of(tail.data[0], ".,");
    if (fraction) tail = text_after(tail, 1 + cell_leading_digits(text_after(tail, 1)));
    if (tail.length < 2 || !is_one_of(tail.data[0], "eE")) return false;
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
    if (text_to_u64(cell, count)) return STATUS_OK;
    struct text tail = text_after(cell, cell_leading_digits(cell));
    bool thousands =
        tail.length == 4 && cell_is_digits(text_after(tail, 1)) && is_one_of(tail.data[0], ".,");
    double real = 0;
    if (!thousands && text_to_double(cell, &real) && real >= 0 && real < 0x1p53 &&
        real == floor(real)) {
        *count = (uint64_t)real;
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID, "count %s is not a whole number in plain digits",
                     text_quote(cell).string);
}

enum status cell_add_topic(struct event_batch *batch, struct text cell, struct error *err) {
    if (text_is_utf8(cell)) return event_batch_add_topic(batch, cell_unguard(cell), 0, err);
    return error_set(err, STATUS_INVALID, "topic %s is not UTF-8", text_quote(cell).string);
}

static size_t plain_item_length(struct text list, const char *separators) {
    size_t length = 0;
    for (; length < list.length && !is_one_of(list.data[length], separators); length++) {
        if (list.data[0] == '#' && text_starts_with(text_after(list, length), " #")) break;
    }
    return length;
}

/* Returns the length used, or 0 if the quote is not closed or an escape would need decoding. */
static size_t take_quoted_item(struct text list, struct buffer *item) {
    for (size_t at = 1; at < list.length; at++) {
        if (list.data[at] == list.data[0]) return at + 1;
        if (list.data[at] == '\\' && (++at == list.length || !is_one_of(list.data[at], "\"'\\/"))) {
            return 0;
        }
        buffer_add_char(item, list.data[at]);
    }
    return 0;
}

static enum status add_item(struct event_batch *batch, struct text *list, bool bracketed,
                            struct error *err) {
    if (!bracketed || !is_one_of(list->data[0], "\"'")) {
        struct text item = {list->data, plain_item_length(*list, bracketed ? "," : ",;|")};
        *list = text_after(*list, MIN(item.length + 1, list->length));
        return cell_is_missing(item) ? STATUS_OK : cell_add_topic(batch, item, err);
    }
    struct buffer item = {0};
    size_t length = take_quoted_item(*list, &item);
    enum status st = length ? cell_add_topic(batch, buffer_text(&item), err)
                            : error_set(err, STATUS_INVALID,
                                        "the topics from %s on hold an open quote or an escape",
                                        text_quote(*list).string);
    *list = text_after(*list, length);
    buffer_free(&item);
    return st;
}

enum status cell_add_topics(struct event_batch *batch, struct text cell, struct error *err) {
    bool bracketed = cell.length >= 2 && is_one_of(cell.data[0], "[{") &&
                     is_one_of(cell.data[cell.length - 1], "]}");
    struct text list = bracketed ? (struct text){cell.data + 1, cell.length - 2} : cell;
    for (list = text_trim(list); list.length > 0; list = text_trim(list)) {
        TRY(add_item(batch, &list, bracketed, err));
    }
    return STATUS_OK;
}
