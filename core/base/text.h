/* A borrowed run of bytes, not necessarily NUL-terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct text {
    const char *data;
    size_t length;
};

/* For "%.*s". */
#define TEXT_ARG(text) (int)(text).length, (text).data

static inline struct text text_of(const char *string) {
    return (struct text){string, strlen(string)};
}

static inline bool text_equal(struct text a, struct text b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

static inline bool text_is(struct text text, const char *string) {
    return text_equal(text, text_of(string));
}

/* Byte order, which for UTF-8 is code point order. */
int text_compare(struct text a, struct text b);

/* Without outer ASCII white space. */
struct text text_trim(struct text text);

/* The whole text must be the number: digits alone, or a finite decimal. */
bool text_to_u64(struct text text, uint64_t *out);
bool text_to_double(struct text text, double *out);

/* The length of the UTF-8 character that starts the text, or 0 if it is malformed. */
size_t text_next_character(struct text text, uint32_t *code_point);
bool text_is_utf8(struct text text);

static inline bool character_is_control(uint32_t code_point) {
    return code_point < 0x20 || (code_point >= 0x7f && code_point < 0xa0);
}

/* Whether showing the character could disturb the text around it: a control character, a direction
 * mark, embedding, override or isolate, or a line or paragraph separator. */
static inline bool character_is_unprintable(uint32_t code_point) {
    return character_is_control(code_point) || code_point == 0x061c || code_point == 0x200e ||
           code_point == 0x200f || (code_point >= 0x2028 && code_point <= 0x202e) ||
           (code_point >= 0x2066 && code_point <= 0x2069);
}

/* Someone else's text made fit for a message: in double quotes, cut short if long, with unprintable
 * characters and malformed bytes escaped. Use as printf("%s", text_quote(name).string). */
struct quoted {
    char string[96];
};
struct quoted text_quote(struct text text);
