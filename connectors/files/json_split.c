#include "connectors/files/json_split.h"

#include "connectors/tables/cells.h"
#include "connectors/text/json_span.h"

enum { LINES_TO_JUDGE = 3 };

static bool is_remark(struct text line) {
    return line.length == 0 || line.data[0] == '#' || text_starts_with(line, "//") ||
           text_starts_with(line, "```");
}

struct text json_without_remarks(struct text document) {
    document = text_trim(text_without_mark(document));
    while (document.length > 0 && is_remark(document)) {
        document = text_trim(text_after(document, line_first(document, true).size));
    }
    while (document.length > 0 && document.data[document.length - 1] == '`') document.length--;
    return document;
}

/* An id may start with a bracket too, as "{4f1c...}" does. */
static bool opens_json(struct text line) {
    if (line.data[0] != '{' && line.data[0] != '[') return false;
    struct text inside = text_trim(text_after(line, 1));
    bool lists_numbers = line.data[0] == '[' && cell_leading_digits(inside) > 0 &&
                         memchr(line.data, ']', line.length) == line.data + line.length - 1;
    return inside.length == 0 || lists_numbers ||
           strchr(line.data[0] == '{' ? "\"}" : "\"{[]", inside.data[0]);
}

static enum json_shape shape_from(struct text line, struct text rest) {
    bool is_pair = line.data[line.length - 1] == ']' && !memchr(line.data, '{', line.length) &&
                   !memchr(line.data + 1, '[', line.length - 1) && text_starts_with(rest, "[");
    if (line.data[0] == '[') return is_pair ? SHAPE_LINES : SHAPE_VALUES;
    bool closed = line.data[line.length - 1] == '}';
    return closed || text_starts_with(rest, "{") ? SHAPE_LINES : SHAPE_VALUES;
}

enum json_shape json_shape_of(struct text start, bool ended) {
    size_t judged = 0;
    while (start.length > 0 && judged < LINES_TO_JUDGE) {
        struct line line = line_first(start, ended);
        struct text text = text_trim(text_without_mark(line.text));
        start = text_after(start, line.size);
        if (!line.complete) return SHAPE_UNKNOWN;
        if (is_remark(text)) continue;
        /* Below a line of something else, only JSON Lines can be picked up again. */
        if (text.data[0] == '[' && start.length == 0 && !ended &&
            text.data[text.length - 1] == ']' && !memchr(text.data, '{', text.length)) {
            return SHAPE_UNKNOWN;
        }
        if (opens_json(text) && judged == 0) return shape_from(text, start);
        if (text_starts_with(text, "{\"")) return SHAPE_LINES;
        judged++;
    }
    return ended || judged > 0 ? SHAPE_NOT_JSON : SHAPE_UNKNOWN;
}

static enum step split_line(struct window *window, struct text *value) {
    struct line line = line_first(window_rest(window), window->ended);
    if (!line.complete) return STEP_STARVED;
    window_advance(window, line.size, 1);
    *value = text_trim(text_without_mark(line.text));
    if (is_remark(*value)) return STEP_SKIPPED;
    value->length -= value->data[value->length - 1] == ',';
    return STEP_TAKEN;
}

/* 0 if it does not end in the text. */
static size_t value_length(struct text text) {
    for (size_t at = 0; at < text.length;) {
        char c = text.data[at];
        if (at > 0 && byte_is_one_of(c, ",]\r\n")) return at;
        size_t span = json_span(text_after(text, at));
        if (span == 0) break;
        at += span;
        if (byte_is_one_of(c, "{}[]")) return at;
    }
    return 0;
}

static enum step split_value(struct json_splitter *splitter, struct window *window,
                             struct text *value) {
    struct text rest = window_rest(window);
    char first = rest.data[0];
    if (text_starts_with(rest, BYTE_ORDER_MARK)) {
        window_advance(window, strlen(BYTE_ORDER_MARK), 0);
        return STEP_SKIPPED;
    }
    if (byte_is_one_of(first, "\r\n#/`")) return split_line(window, value);
    bool bracket = first == (splitter->inside_array ? ']' : '[');
    if (bracket || first == ' ' || first == '\t' || first == ',') {
        splitter->inside_array ^= bracket;
        window_advance(window, 1, 0);
        return STEP_SKIPPED;
    }
    size_t length = value_length(rest);
    if (length == 0 && !window->ended) return STEP_STARVED;
    *value = (struct text){rest.data, length ? length : rest.length};
    window_advance(window, value->length, line_count_ends(*value));
    return STEP_TAKEN;
}

enum step json_split(struct json_splitter *splitter, struct window *window, struct text *value) {
    if (splitter->shape == SHAPE_LINES) return split_line(window, value);
    return split_value(splitter, window, value);
}

enum step json_take(struct json_splitter *splitter, struct window *window, struct text *out,
                    struct error *err) {
    enum step step = json_split(splitter, window, out);
    if (step != STEP_STARVED || splitter->shape != SHAPE_VALUES ||
        window_rest(window).length <= EVENT_MAX_BYTES)
        return step;
    error_format(err, "a JSON value is not closed within %d bytes", EVENT_MAX_BYTES);
    return STEP_FAILED;
}

enum status json_split_finish(const struct json_splitter *splitter, struct error *err) {
    if (!splitter->inside_array) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "the JSON array is not closed; the file is cut short");
}
