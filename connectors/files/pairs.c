#include "connectors/files/pairs.h"

enum {
    MOST_DIGITS = 24, /* In whole words, and enough for 2^64. */
    LONGEST_ROW = 2 * MOST_DIGITS + sizeof ",\r\n",
};

bool pairs_suit(const struct layout *layout) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout_has(layout, role) != (role == COLUMN_USER || role == COLUMN_TARGET))
            return false;
    }
    return (layout->content == CONTENT_FOLLOWS || layout->content == CONTENT_BLOCKS) &&
           layout_uses(layout, 0) && layout_uses(layout, 1) && layout->min_fields <= 2;
}

/* Up to MOST_DIGITS, eight at a time. After the XOR only a digit is below 10, and adding 0x76 sets
 * the top bit of any other byte; a carry can only reach the bytes after the first of those. */
static uint32_t count_digits(const char *text) {
    const uint64_t ones = 0x0101010101010101U;
    for (uint32_t at = 0; at < MOST_DIGITS; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, text + at, sizeof word);
        word ^= ones * '0';
        uint64_t others = (word | (word + ones * 0x76)) & (ones << 7);
        if (others) return at + (uint32_t)__builtin_ctzll(others) / 8;
    }
    return MOST_DIGITS;
}

/* The rows are copied in one piece, and the events point into the copy. */
size_t pairs_take(const struct layout *layout, struct window *window, struct event_batch *batch,
                  size_t most) {
    struct text rest = window_rest(window);
    enum event_type type = layout->content == CONTENT_BLOCKS ? EVENT_BLOCK : EVENT_FOLLOW;
    bool user_first = layout->columns[COLUMN_USER] == 0;
    size_t used = 0;
    size_t rows = 0;
    for (; rows < most && used + LONGEST_ROW <= rest.length; rows++) {
        const char *row = rest.data + used;
        struct event_text first = {(uint32_t)(batch->text.length + used), count_digits(row)};
        if (first.length == 0 || row[first.length] != layout->delimiter) break;
        size_t end = first.length + 1;
        struct event_text second = {first.offset + (uint32_t)end, count_digits(row + end)};
        end += second.length;
        end += row[end] == '\r';
        if (second.length == 0 || row[end] != '\n') break;
        struct event *event = event_batch_add(batch, type);
        event->user = user_first ? first : second;
        event->target = user_first ? second : first;
        used += end + 1;
    }
    buffer_append(&batch->text, rest.data, used);
    window_advance(window, used, rows);
    return rows;
}
