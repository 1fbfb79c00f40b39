#include "connectors/files/window.h"

enum { SEARCH_BYTES = 512 };

/* In short steps, so that a file with one kind of line end is not searched whole for the other. */
static size_t find_line_end(struct text text) {
    for (size_t at = 0; at < text.length; at += SEARCH_BYTES) {
        const char *start = text.data + at;
        size_t length = MIN((size_t)SEARCH_BYTES, text.length - at);
        const char *lf = memchr(start, '\n', length);
        const char *cr = memchr(start, '\r', lf ? (size_t)(lf - start) : length);
        if (cr || lf) return (size_t)((cr ? cr : lf) - text.data);
    }
    return text.length;
}

struct line line_first(struct text text, bool ended) {
    size_t length = find_line_end(text);
    struct text end = text_after(text, length);
    return (struct line){
        .text = {text.data, length},
        .size = length + (text_starts_with(end, "\r\n") ? 2 : end.length > 0),
        .complete = ended || end.length > 1 || text_starts_with(end, "\n"),
    };
}

uint64_t line_count_ends(struct text text) {
    uint64_t count = 0;
    for (size_t i = 0; i < text.length; i++) {
        count +=
            text.data[i] == '\r' || (text.data[i] == '\n' && (i == 0 || text.data[i - 1] != '\r'));
    }
    return count;
}

enum status window_extend(struct window *window, struct error *err) {
    struct text rest = window_rest(window);
    if (window->at > 0) memmove(window->text.data, rest.data, rest.length);
    window->text.length = rest.length;
    window->at = 0;
    enum status st = text_source_read(window->source, &window->text, err);
    if (st != STATUS_OK) {
        window->line += line_count_ends(window_rest(window));
        return st;
    }
    window->ended = window->text.length == rest.length;
    return STATUS_OK;
}

enum status window_fill(struct window *window, size_t bytes, struct error *err) {
    while (!window->ended && window_rest(window).length < bytes) TRY(window_extend(window, err));
    return STATUS_OK;
}

enum status window_skip_line(struct window *window, struct error *err) {
    for (;;) {
        struct line line = line_first(window_rest(window), window->ended);
        if (line.complete) {
            window_advance(window, line.size, 1);
            return STATUS_OK;
        }
        window_advance(window, line.text.length, 0);
        TRY(window_extend(window, err));
    }
}
