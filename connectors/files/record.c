#include "connectors/files/record.h"

#include "connectors/files/window.h"
#include "connectors/tables/cells.h"

struct splitter {
    const char *at;
    const char *end;
    char delimiter;
    char other_delimiter; /* A tab, where blanks delimit; else the delimiter again. */
    bool ended;
    bool escaped[RECORD_MAX_FIELDS];
    bool any_escaped;
};

static bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

static bool ends_line(char c) {
    return c == '\n' || c == '\r';
}

static bool ends_field(const struct splitter *in, char c) {
    return c == in->delimiter || c == in->other_delimiter || ends_line(c);
}

static inline void skip_padding(struct splitter *in) {
    while (in->at < in->end && is_blank(*in->at) && !ends_field(in, *in->at)) in->at++;
}

static void skip_blanks(struct splitter *in) {
    while (in->at < in->end && is_blank(*in->at)) in->at++;
}

/* Eight bytes at a time: a byte that equals `c` sets its top bit, and so may later ones. */
static uint64_t bytes_equal(uint64_t word, char c) {
    const uint64_t ones = 0x0101010101010101U;
    uint64_t difference = word ^ (ones * (unsigned char)c);
    return (difference - ones) & ~difference & (ones << 7);
}

static const char *find_field_end(const struct splitter *in) {
    const char *at = in->at;
    for (uint64_t word = 0; in->end - at >= (ptrdiff_t)sizeof word; at += sizeof word) {
        memcpy(&word, at, sizeof word);
        uint64_t found = bytes_equal(word, in->delimiter) | bytes_equal(word, in->other_delimiter) |
                         bytes_equal(word, '\n') | bytes_equal(word, '\r');
        if (found) return at + __builtin_ctzll(found) / 8;
    }
    while (at < in->end && !ends_field(in, *at)) at++;
    return at;
}

static struct text take_plain(struct splitter *in) {
    struct text field = {in->at, 0};
    in->at = find_field_end(in);
    field.length = (size_t)(in->at - field.data);
    while (field.length > 0 && is_blank(field.data[field.length - 1])) field.length--;
    return field;
}

static enum record_kind take_quoted(struct splitter *in, struct record *record,
                                    struct text *field) {
    const char *start = ++in->at;
    for (;; in->at++) {
        const char *quote = memchr(in->at, '"', (size_t)(in->end - in->at));
        if (quote == NULL) {
            bool hopeless =
                in->ended || (!record->is_dump && in->end - record->text.data > EVENT_MAX_BYTES);
            return hopeless ? RECORD_BAD_QUOTE : RECORD_INCOMPLETE;
        }
        in->at = quote + 1;
        if (in->at == in->end || *in->at != '"') break;
        if (!in->any_escaped) memset(in->escaped, 0, sizeof in->escaped);
        in->any_escaped = true;
        if (record->count < RECORD_MAX_FIELDS) in->escaped[record->count] = true;
    }
    *field = (struct text){start, (size_t)(in->at - 1 - start)};
    if (record->count < 64) record->quoted |= (uint64_t)1 << record->count;
    record->lines += line_count_ends(*field);
    skip_padding(in);
    bool closed = in->at == in->end || ends_field(in, *in->at);
    return closed && (record->is_dump || record->lines <= RECORD_MAX_LINES) ? RECORD_FIELDS
                                                                            : RECORD_BAD_QUOTE;
}

/* Stops at the line end. */
static enum record_kind take_fields(struct splitter *in, struct record *record) {
    if (in->delimiter == DELIMITER_BLANKS) skip_blanks(in);
    for (;;) {
        struct text field;
        skip_padding(in);
        if (in->at < in->end && *in->at == '"') {
            enum record_kind kind = take_quoted(in, record, &field);
            if (kind != RECORD_FIELDS) return kind;
        } else {
            field = take_plain(in);
        }
        if (record->count < RECORD_MAX_FIELDS) record->fields[record->count] = field;
        record->count++;
        if (field.length > 0) record->filled = record->count;
        if (in->delimiter == DELIMITER_BLANKS) skip_blanks(in);
        if (in->at == in->end || ends_line(*in->at)) return RECORD_FIELDS;
        if (in->delimiter != DELIMITER_BLANKS) in->at++;
    }
}

static void unescape(const struct splitter *in, struct record *record) {
    record->unescaped.length = 0;
    char *to = buffer_reserve(&record->unescaped, record->text.length);
    for (size_t column = 0; column < MIN(record->count, RECORD_MAX_FIELDS); column++) {
        if (!in->escaped[column]) continue;
        struct text field = record->fields[column];
        char *start = to;
        for (size_t i = 0; i < field.length; i += field.data[i] == '"' ? 2 : 1) {
            *to++ = field.data[i];
        }
        record->fields[column] = (struct text){start, (size_t)(to - start)};
    }
}

static bool is_comment(struct text text) {
    while (text.length > 0 && is_blank(text.data[0])) text = text_after(text, 1);
    if (text_starts_with(text, "// ")) return true;
    if (text.length == 0 || (text.data[0] != '#' && text.data[0] != '%')) return false;
    if (text.length == 1) return true;
    return is_blank(text.data[1]) || ends_line(text.data[1]) || text.data[1] == text.data[0];
}

/* Takes one character from the front, or one byte that is none. */
static uint32_t take_character(struct text *text) {
    uint32_t c = 0;
    size_t size = text_next_character(*text, &c);
    *text = text_after(*text, MAX(size, 1));
    return size ? c : '?';
}

static bool is_dash(uint32_t c) {
    return c == '-' || c == U'─';
}

static bool is_gap(uint32_t c) {
    return c == ' ' || (c > U'─' && c <= U'╿');
}

bool record_is_rule(struct text line) {
    size_t runs = 0;
    size_t dashes = 0;
    for (bool after_dash = false; line.length > 0;) {
        uint32_t c = take_character(&line);
        if (!is_dash(c) && !is_gap(c)) return false;
        runs += is_dash(c) && !after_dash;
        dashes += is_dash(c);
        after_dash = is_dash(c);
    }
    return runs >= 2 && dashes >= 2 * runs;
}

bool record_is_footer(const struct record *record) {
    struct text text = text_after(record->text, text_starts_with(record->text, "("));
    size_t digits = cell_leading_digits(text);
    bool in_brackets = text.length < record->text.length;
    text = text_after(text, digits);
    return digits > 0 && (in_brackets ? text_starts_with(text, " row")
                                      : text_starts_with(text, " rows in set") ||
                                            text_starts_with(text, " row in set"));
}

void record_cut(struct record *line, struct text rule) {
    struct text rest = line->text;
    line->kind = RECORD_FIELDS;
    line->count = line->filled = 0;
    for (bool in_run = false; rule.length > 0;) {
        bool dash = is_dash(take_character(&rule));
        if (dash && !in_run && line->count == RECORD_MAX_FIELDS) break;
        if (dash && !in_run) line->fields[line->count++] = (struct text){rest.data, 0};
        in_run = dash;
        uint32_t c = rest.length > 0 ? take_character(&rest) : ' ';
        if (dash) {
            struct text *field = &line->fields[line->count - 1];
            if (rule.length == 0) rest = text_after(rest, rest.length);
            field->length = (size_t)(rest.data - field->data);
        } else if (!is_gap(c)) {
            line->fields[0] = line->text;
            line->count = 1;
            break;
        }
    }
    for (size_t column = 0; column < line->count; column++) {
        line->fields[column] = text_trim(line->fields[column]);
        if (line->fields[column].length > 0) line->filled = column + 1;
    }
}

/* What psql and Markdown draw around a table, and the end-of-file byte of DOS. */
static bool is_decoration(struct text text) {
    /* Letters, digits and '@' start nearly every row. */
    unsigned char first = text.length ? (unsigned char)text.data[0] : '0';
    if ((first >= '0' && first <= '9') || (first >= '@' && first <= 'Z') ||
        (first >= 'a' && first <= 'z'))
        return false;
    if (text_starts_with(text, "```") || text_is(text, "\x1a") || record_is_rule(text)) return true;
    for (size_t i = 0; i < text.length; i++) {
        if (!byte_is_one_of(text.data[i], "-=+|: ")) return false;
    }
    return memmem(text.data, text.length, "---", 3) || memmem(text.data, text.length, "===", 3);
}

/* Ends the record at the first line end from `from` on. */
static void finish(struct record *record, struct text input, const char *from, bool ended) {
    size_t used = (size_t)(from - input.data);
    struct line line = {.text = {from, 0}, .size = 1, .complete = true};
    if (used == input.length || *from != '\n') line = line_first(text_after(input, used), ended);
    record->text.length = (size_t)(from - record->text.data) + line.text.length;
    record->size = used + line.size;
    if (!line.complete) record->kind = RECORD_INCOMPLETE;
}

void record_split(struct record *record, struct text input, bool ended, char delimiter) {
    record->text = text_without_mark(input);
    record->lines = 1;
    record->quoted = 0;
    record->count = record->filled = 0;
    struct splitter in; /* `escaped` is cleared only when first needed. */
    in.at = record->text.data;
    in.end = input.data + input.length;
    in.delimiter = delimiter;
    in.other_delimiter = (char)(delimiter == DELIMITER_BLANKS ? '\t' : delimiter);
    in.ended = ended;
    in.any_escaped = false;

    record->kind =
        is_comment(record->text) && !record->is_dump ? RECORD_COMMENT : take_fields(&in, record);
    if (record->kind == RECORD_INCOMPLETE) return;
    if (record->kind != RECORD_FIELDS) {
        record->lines = 1;
        record->count = record->filled = 0;
        in.at = record->text.data;
    }
    finish(record, input, in.at, ended);
    if (record->kind != RECORD_FIELDS) return;
    if (in.any_escaped) unescape(&in, record);
    if (record->filled == 0 || is_decoration(record->text)) record->kind = RECORD_BLANK;
}

void record_free(struct record *record) {
    buffer_free(&record->unescaped);
}
