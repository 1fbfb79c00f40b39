/* The part of a file's text that has been read but not yet used, and the line on which it starts.
 * Lines end with LF, CRLF or CR. */
#pragma once

#include "connectors/files/encoding.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Start from {.source = ..., .line = 1}. */
struct window {
    struct text_source *source;
    struct buffer text;
    size_t at;
    uint64_t line;
    bool ended;
};

/* Valid until the window is next extended. */
static inline struct text window_rest(const struct window *window) {
    return (struct text){buffer_text(&window->text).data + window->at,
                         window->text.length - window->at};
}

static inline void window_advance(struct window *window, size_t bytes, uint64_t lines) {
    window->at += bytes;
    window->line += lines;
}

/* Reads more, or sets `ended`. A failure leaves `line` at the fault. */
enum status window_extend(struct window *window, struct error *err);

/* Reads until the window holds that much, or the file ends. */
enum status window_fill(struct window *window, size_t bytes, struct error *err);

/* Drops the current line, however long, in constant memory. */
enum status window_skip_line(struct window *window, struct error *err);

/* The first line of a text. */
struct line {
    struct text text;
    size_t size;   /* With its line end. */
    bool complete; /* False if more of the file could make it longer. */
};

struct line line_first(struct text text, bool ended);
uint64_t line_count_ends(struct text text);

static inline struct text text_after(struct text text, size_t length) {
    return (struct text){text.data + length, text.length - length};
}

static inline bool text_starts_with(struct text text, const char *prefix) {
    size_t length = strlen(prefix);
    return text.length >= length && memcmp(text.data, prefix, length) == 0;
}

/* Files that were joined end to end have a mark at the start of each. */
static inline struct text text_without_mark(struct text text) {
    return text_after(text, text_starts_with(text, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
}
