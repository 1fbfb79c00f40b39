#include "core/base/json_writer.h"

#include <math.h>
#include <stdio.h>

static bool is_plain(unsigned char c) {
    return c >= 0x20 && c < 0x7f && c != '"' && c != '\\';
}

/* Writes the first character of the text, and returns how many bytes of it that took. */
static size_t write_special(struct buffer *out, struct text text) {
    uint32_t code_point = 0;
    size_t size = text_next_character(text, &code_point);
    if (size == 0) {
        buffer_add_string(out, "\\ufffd");
        return 1;
    }
    if (character_is_control(code_point)) {
        buffer_printf(out, "\\u%04x", (unsigned)code_point);
        return size;
    }
    if (code_point == '"' || code_point == '\\') buffer_add_char(out, '\\');
    buffer_append(out, text.data, size);
    return size;
}

static void write_string(struct buffer *out, struct text text) {
    buffer_add_char(out, '"');
    for (size_t at = 0; at < text.length;) {
        size_t start = at;
        while (at < text.length && is_plain((unsigned char)text.data[at])) at++;
        buffer_append(out, text.data + start, at - start);
        if (at < text.length) {
            at += write_special(out, (struct text){text.data + at, text.length - at});
        }
    }
    buffer_add_char(out, '"');
}

static struct buffer *begin_value(struct json_writer *json, const char *key) {
    if (json->after_value) buffer_add_char(json->out, ',');
    json->after_value = true;
    if (key) {
        write_string(json->out, text_of(key));
        buffer_add_char(json->out, ':');
    }
    return json->out;
}

void json_open_object(struct json_writer *json, const char *key) {
    buffer_add_char(begin_value(json, key), '{');
    json->after_value = false;
}

void json_close_object(struct json_writer *json) {
    buffer_add_char(json->out, '}');
    json->after_value = true;
}

void json_open_array(struct json_writer *json, const char *key) {
    buffer_add_char(begin_value(json, key), '[');
    json->after_value = false;
}

void json_close_array(struct json_writer *json) {
    buffer_add_char(json->out, ']');
    json->after_value = true;
}

void json_end_line(struct json_writer *json) {
    buffer_add_char(json->out, '\n');
    json->after_value = false;
}

void json_put_text(struct json_writer *json, const char *key, struct text value) {
    write_string(begin_value(json, key), value);
}

void json_put_string(struct json_writer *json, const char *key, const char *value) {
    if (value) {
        json_put_text(json, key, text_of(value));
    } else {
        json_put_null(json, key);
    }
}

void json_put_uint(struct json_writer *json, const char *key, uint64_t value) {
    buffer_add_decimal(begin_value(json, key), value);
}

void json_put_int(struct json_writer *json, const char *key, int64_t value) {
    struct buffer *out = begin_value(json, key);
    if (value < 0) buffer_add_char(out, '-');
    buffer_add_decimal(out, value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

void json_put_double(struct json_writer *json, const char *key, double value) {
    if (!isfinite(value)) {
        json_put_null(json, key);
        return;
    }
    /* Seventeen digits are always exact, but would show 0.0005 as 0.00050000000000000001. */
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", value);
    if (strtod(digits, NULL) != value) snprintf(digits, sizeof digits, "%.17g", value);
    buffer_add_string(begin_value(json, key), digits);
}

void json_put_bool(struct json_writer *json, const char *key, bool value) {
    buffer_add_string(begin_value(json, key), value ? "true" : "false");
}

void json_put_null(struct json_writer *json, const char *key) {
    buffer_add_string(begin_value(json, key), "null");
}
