/* Taking texts apart, for the readers of files, settings and HTTP. */
#pragma once

#include <strings.h>

#include "core/base/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

static inline bool byte_is_one_of(char c, const char *set) {
    return c != '\0' && strchr(set, c) != NULL;
}

static inline bool text_has_any_of(struct text text, const char *set) {
    for (size_t i = 0; i < text.length; i++) {
        if (byte_is_one_of(text.data[i], set)) return true;
    }
    return false;
}

static inline struct text text_after(struct text text, size_t length) {
    return (struct text){text.data + length, text.length - length};
}

static inline bool text_starts_with(struct text text, const char *prefix) {
    size_t length = strlen(prefix);
    return text_equal((struct text){text.data, text.length < length ? text.length : length},
                      (struct text){prefix, length});
}

static inline struct text text_without_mark(struct text text) {
    return text_starts_with(text, BYTE_ORDER_MARK) ? text_after(text, strlen(BYTE_ORDER_MARK))
                                                   : text;
}

/* Equal but for the case of ASCII letters. */
static inline bool text_is_any_case(struct text text, const char *word) {
    return text.length == strlen(word) &&
           (text.length == 0 || strncasecmp(text.data, word, text.length) == 0);
}

/* The place of the first of the words that it so equals, or `count`. */
static inline size_t text_find_any_case(struct text text, const char *const *words, size_t count) {
    size_t place = 0;
    while (place < count && !text_is_any_case(text, words[place])) place++;
    return place;
}

/* Takes what comes before the separator, or everything, from the front of `rest`, and drops the
 * separator. */
static inline struct text text_take_until(struct text *rest, char separator) {
    if (rest->length == 0) return text_of("");
    const char *end = memchr(rest->data, separator, rest->length);
    struct text taken = {rest->data, end ? (size_t)(end - rest->data) : rest->length};
    *rest = text_after(*rest, taken.length + (end != NULL));
    return taken;
}
