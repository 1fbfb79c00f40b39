/* Steps over JSON without parsing it, so that a bad value in a list spoils no other. */
#pragma once

#include "core/base/text.h"

/* The length of the string, object or array that starts the text, or 1 for any other byte. It is 0
 * if the text ends first. A string that is left open ends with its line, to limit the damage. */
static inline size_t json_span(struct text text) {
    size_t depth = 0;
    bool in_string = false;
    for (size_t at = 0; at < text.length; at++) {
        char c = text.data[at];
        if (in_string) {
            at += c == '\\';
            in_string = c != '"' && c != '\n';
        } else if (c == '}' || c == ']') {
            depth -= depth > 0;
        } else {
            in_string = c == '"';
            depth += c == '{' || c == '[';
        }
        if (depth == 0 && !in_string) return at + 1;
    }
    return 0;
}
