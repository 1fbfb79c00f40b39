/* The part of a file's text that has been read but not yet used, and the line on which it starts.
 * Lines end with LF, CRLF or CR. */
#pragma once

#include "connectors/files/encoding.h"
#include "connectors/text/slice.h"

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
