#include "connectors/files/pairs.h"

#include <ctype.h>

enum {
    LONGEST_ID = 64, /* In whole words, and enough for a UUID, a DID or a SHA-256. */
    LONGEST_ROW = 2 * LONGEST_ID + sizeof ",\r\n",
};

bool pairs_suit(const struct table_form *form, const struct layout *layout) {
    for (enum column_role role = 0; role < COLUMN_ROLE_COUNT; role++) {
        if (layout_has(layout, role) != (role == COLUMN_USER || role == COLUMN_TARGET))
            return false;
    }
    return (layout->content == CONTENT_FOLLOWS || layout->content == CONTENT_BLOCKS) &&
           layout_uses(layout, 0) && layout_uses(layout, 1) && form->min_fields <= 2 &&
           form->delimiter != DELIMITER_LINES && !layout->list_separators &&
           layout->states.count == 0 && !layout->where;
}

static const uint64_t ones = 0x0101010101010101U;

/* Sets the top bit of each byte from `low` to `high`, which are ASCII. */
static inline uint64_t bytes_between(uint64_t word, unsigned low, unsigned high) {
    uint64_t seven_bits = word & (ones * 0x7f);
    return (seven_bits + ones * (0x80 - low)) & ~(seven_bits + ones * (0x7f - high)) & ~word;
}

/* The length, up to LONGEST_ID, of a run of digits or else of letters, digits and "-./:_". */
static inline uint32_t measure_run(const char *text, bool digits_only) {
    for (uint32_t at = 0; at < LONGEST_ID; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, text + at, sizeof word);
        uint64_t inside = digits_only
                              ? bytes_between(word, '0', '9')
                              : bytes_between(word, '-', ':') | bytes_between(word, '_', '_') |
                                    bytes_between(word | (ones * 0x20), 'a', 'z');
        uint64_t outside = ~inside & (ones << 7);
        if (outside) return at + (uint32_t)__builtin_ctzll(outside) / 8;
    }
    return LONGEST_ID;
}

/* Leaves to the general path whatever might be a rewritten number (1.0), a missing value (NULL,
 * NaN), a rule (---) or a row of totals. */
static inline uint32_t measure_id(const char *text, bool with_names) {
    uint32_t digits = measure_run(text, true);
    char next = text[digits];
    if (!with_names || next < '-' || next == '.') return digits;
    if (digits == 0 && (next == 'N' || !isalpha((unsigned char)next))) return 0;
    return measure_run(text, false);
}

/* The rows are copied in one piece, and the events point into the copy. */
size_t pairs_take(const struct table_form *form, const struct layout *layout, struct window *window,
                  struct event_batch *batch, size_t most) {
    struct text rest = window_rest(window);
    enum event_type type = layout->content == CONTENT_BLOCKS ? EVENT_BLOCK : EVENT_FOLLOW;
    bool user_first = layout->columns[COLUMN_USER] == 0;
    bool with_names = !layout->numeric_users && strchr("-./:_", form->delimiter) == NULL;
    size_t used = 0;
    size_t rows = 0;
    for (; rows < most && used + LONGEST_ROW <= rest.length; rows++) {
        const char *row = rest.data + used;
        uint32_t offset = (uint32_t)(batch->text.length + used);
        struct event_text first = {offset, measure_id(row, with_names)};
        if (first.length == 0 || row[first.length] != form->delimiter) break;
        uint32_t end = first.length + 1;
        struct event_text second = {offset + end, measure_id(row + end, with_names)};
        end += second.length;
        struct text left = {row, first.length};
        struct text right = {row + first.length + 1, second.length};
        if (form_names_pair(form, left, right) || form_names_pair(form, right, left)) break;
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
