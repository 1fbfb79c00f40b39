#include "core/base/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <utf8proc.h>

#include "core/base/memory.h"

int text_compare(struct text a, struct text b) {
    size_t shared = MIN(a.length, b.length);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : (a.length > b.length) - (a.length < b.length);
}

static bool is_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

struct text text_trim(struct text text) {
    while (text.length && is_space(text.data[text.length - 1])) text.length--;
    while (text.length && is_space(text.data[0])) {
        text.data++;
        text.length--;
    }
    return text;
}

bool text_to_u64(struct text text, uint64_t *out) {
    uint64_t value = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value)) {
            return false;
        }
    }
    if (text.length) *out = value;
    return text.length > 0;
}

bool text_to_double(struct text text, double *out) {
    char copy[64];
    if (text.length == 0 || text.length >= sizeof copy) return false;
    memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    if (strspn(copy, "0123456789+-.eE") != text.length) return false;
    char *end = NULL;
    double value = strtod(copy, &end);
    if (*end != '\0' || !isfinite(value)) return false;
    *out = value;
    return true;
}

size_t text_next_character(struct text text, uint32_t *code_point) {
    utf8proc_int32_t decoded = 0;
    utf8proc_ssize_t size = utf8proc_iterate((const utf8proc_uint8_t *)text.data,
                                             (utf8proc_ssize_t)text.length, &decoded);
    *code_point = (uint32_t)decoded;
    return size > 0 ? (size_t)size : 0;
}

bool text_is_utf8(struct text text) {
    for (size_t at = 0; at < text.length;) {
        uint32_t code_point = 0;
        size_t size =
            (unsigned char)text.data[at] < 0x80
                ? 1
                : text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        if (size == 0) return false;
        at += size;
    }
    return true;
}

struct quoted text_quote(struct text text) {
    struct quoted out = {"\""};
    const size_t limit = sizeof out.string - sizeof "\\xNN...\"";
    size_t used = 1;
    size_t at = 0;
    while (at < text.length && used <= limit) {
        uint32_t code_point = 0;
        size_t size =
            text_next_character((struct text){text.data + at, text.length - at}, &code_point);
        if (size == 0 || character_is_unprintable(code_point)) {
            used += (size_t)snprintf(out.string + used, sizeof "\\xNN", "\\x%02x",
                                     (unsigned char)text.data[at++]);
            continue;
        }
        if (code_point == '"' || code_point == '\\') out.string[used++] = '\\';
        memcpy(out.string + used, text.data + at, size);
        used += size;
        at += size;
    }
    snprintf(out.string + used, sizeof out.string - used, "%s\"", at < text.length ? "..." : "");
    return out;
}
