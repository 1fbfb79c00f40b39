#include "connectors/files/lists.h"

#include "connectors/tables/cells.h"
#include "connectors/text/slice.h"

static const char any_separator[] = ",; \t";

bool list_is_bracketed(struct text cell) {
    return cell.length >= 2 && byte_is_one_of(cell.data[0], "[{") &&
           byte_is_one_of(cell.data[cell.length - 1], "]}");
}

struct list_cursor list_of(struct text cell, const char *separators) {
    if (!list_is_bracketed(cell)) return (struct list_cursor){cell, separators, {0}};
    struct text inside = {cell.data + 1, cell.length - 2};
    return (struct list_cursor){inside, text_has_any_of(inside, ",") ? "," : " ", {0}};
}

bool list_next(struct list_cursor *list) {
    struct text rest = text_trim(list->rest);
    while (rest.length > 0 && byte_is_one_of(rest.data[0], list->separators)) {
        rest = text_trim(text_after(rest, 1));
    }
    if (rest.length == 0) return false;
    const char *quote = byte_is_one_of(rest.data[0], "\"'")
                            ? memchr(rest.data + 1, rest.data[0], rest.length - 1)
                            : NULL;
    size_t length = quote ? (size_t)(quote - rest.data) + 1 : 0;
    while (length < rest.length && !byte_is_one_of(rest.data[length], list->separators)) length++;
    list->item = text_trim((struct text){rest.data, length});
    if (quote == list->item.data + list->item.length - 1) {
        list->item = (struct text){rest.data + 1, list->item.length - 2};
    }
    list->rest = text_after(rest, length);
    return true;
}

const char *list_find_separators(const struct body *body, size_t column, size_t other,
                                 bool is_plural) {
    size_t missing = body_count(body, column, cell_is_missing);
    size_t bracketed = body_count(body, column, list_is_bracketed);
    if (bracketed > 0 && bracketed + missing == body->count) {
        return body_count(body, other, list_is_bracketed) == 0 ? "," : NULL;
    }
    /* An id may hold a comma or a space too. It is a separator if the other accounts have none, and
     * the pieces are such accounts, or numbers as they are. */
    static const char *const candidates[] = {",", ";", "|", " "};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        bool splits = false;
        bool in_ids = false;
        bool known = false;
        bool numeric = body_all(body, other, cell_is_digits);
        bool all_formatted = true; /* As 1,234 is. */
        for (size_t row = 0; row < body->count; row++) {
            struct text cell = body_cell(body, row, column);
            in_ids |= text_has_any_of(body_cell(body, row, other), candidates[i]);
            if (!text_has_any_of(cell, candidates[i])) continue;
            struct error ignored;
            splits = true;
            all_formatted &= cell_check_intact(cell, "", &ignored) != STATUS_OK;
            for (struct list_cursor list = list_of(cell, candidates[i]); list_next(&list);) {
                numeric &= cell_is_digits(list.item);
                known = known || body_holds(body, other, list.item);
            }
        }
        bool expected = is_plural && candidates[i][0] != ' ';
        /* In "1,234" the 1 may be an account by chance, so a number needs more than that. */
        if (all_formatted) {
            known = false;
            for (size_t row = 0; row < body->count && !known; row++) {
                struct text cell = body_cell(body, row, column);
                known = text_has_any_of(cell, candidates[i]);
                for (struct list_cursor list = list_of(cell, candidates[i]); list_next(&list);) {
                    known = known && body_holds(body, other, list.item);
                }
            }
        }
        if (splits && !in_ids && (known || (!all_formatted && (numeric || expected)))) {
            return candidates[i];
        }
    }
    return NULL;
}

/* A colon inside an id, as in did:plc:x, is no arrow. */
static const char *find_arrow(struct text line, const char *arrow) {
    const char *end = line.data + line.length;
    const char *first = memmem(line.data, line.length, arrow, strlen(arrow));
    if (arrow[0] != ':') return first;
    for (const char *at = first; at;) {
        if (at + 1 == end || byte_is_one_of(at[1], " \t[")) return at;
        const char *next = memchr(at + 1, ':', (size_t)(end - at - 1));
        if (next == NULL && at == first) return at;
        at = next;
    }
    return NULL;
}

static bool split_line(struct adjacency_form form, struct text line, struct text *head,
                       struct text *list) {
    struct list_cursor first = {line, form.separators, line};
    const char *arrow = form.arrow ? find_arrow(line, form.arrow) : NULL;
    if (arrow) first = (struct list_cursor){{line.data, (size_t)(arrow - line.data)}, "", {"", 0}};
    if (arrow || !form.arrow) list_next(&first);
    *head = text_trim(first.item);
    *list = arrow ? text_after(line, (size_t)(arrow - line.data) + strlen(form.arrow)) : first.rest;
    *list = text_trim(*list);
    return arrow || !form.arrow;
}

void adjacency_split(struct adjacency_form form, struct record *line) {
    line->kind = RECORD_FIELDS;
    line->count = line->filled = split_line(form, line->text, line->fields, line->fields + 1) + 1U;
}

/* What lines look like when split one way. */
struct list_shape {
    size_t lengths;     /* Distinct lengths of the lists, counting up to 3. */
    bool numeric;       /* Every account is a number. */
    bool numeric_heads; /* The first of each line is. */
    bool heads_repeat;
    bool listed_head; /* Some list holds an account that heads a line. */
    bool counted;     /* Every list starts with its length. */
};

static struct list_shape measure_lists(const struct body *lines, struct adjacency_form form) {
    struct list_shape shape = {.numeric = true, .numeric_heads = true, .counted = true};
    struct text heads[SAMPLE_MAX_ROWS];
    struct text lists[SAMPLE_MAX_ROWS];
    size_t lengths[3];
    for (size_t i = 0; i < lines->count; i++) {
        split_line(form, lines->rows[i]->record.text, &heads[i], &lists[i]);
        shape.numeric_heads &= cell_is_digits(heads[i]);
        for (size_t j = 0; j < i; j++) shape.heads_repeat |= text_equal(heads[i], heads[j]);
    }
    for (size_t i = 0; i < lines->count; i++) {
        size_t length = 0;
        uint64_t first = UINT64_MAX;
        for (struct list_cursor list = list_of(lists[i], form.separators); list_next(&list);) {
            if (length++ == 0) text_to_u64(list.item, &first);
            shape.numeric &= cell_is_digits(list.item);
            for (size_t j = 0; j < lines->count && !shape.listed_head; j++) {
                shape.listed_head = text_equal(list.item, heads[j]);
            }
        }
        shape.counted &= length > 0 && first == length - 1;
        size_t seen = 0;
        while (seen < shape.lengths && lengths[seen] != length) seen++;
        if (seen == shape.lengths && seen < COUNT_OF(lengths)) lengths[shape.lengths++] = length;
    }
    shape.numeric &= shape.numeric_heads;
    return shape;
}

static bool lists_accounts(struct list_shape shape) {
    return shape.numeric || (shape.listed_head && !shape.numeric_heads);
}

enum adjacency_verdict adjacency_detect(const struct body *lines, char delimiter,
                                        struct adjacency_form *form) {
    static const char *const arrows[] = {"->", "→", "=>", " follows ", ":", "="};
    for (size_t i = 0; i < COUNT_OF(arrows); i++) {
        *form = (struct adjacency_form){arrows[i], any_separator};
        size_t split = 0;
        struct text head;
        struct text list;
        for (size_t row = 0; row < lines->count; row++) {
            if (!split_line(*form, lines->rows[row]->record.text, &head, &list)) continue;
            split += !text_has_any_of(head, ",;|\t<");
            /* With spaces in the accounts' names, only punctuation separates them. */
            if (text_has_any_of(head, " ")) form->separators = ",;\t";
        }
        if (4 * split <= 3 * lines->count) continue;
        struct list_shape shape = measure_lists(lines, *form);
        if (arrows[i][1] != '\0' || lists_accounts(shape)) return ADJACENCY_YES;
        if (delimiter == DELIMITER_LINES) return ADJACENCY_PERHAPS;
    }
    if (delimiter == 0) return ADJACENCY_NO;

    /* Names with spaces are split by the delimiter alone; "11 12,13" needs both. */
    static const char *const alone[] = {",", ";", "\t", "|"};
    *form = (struct adjacency_form){NULL, any_separator};
    struct list_shape shape = measure_lists(lines, *form);
    for (size_t i = 0; i < COUNT_OF(alone); i++) {
        struct adjacency_form narrow = {NULL, alone[i]};
        if (alone[i][0] != delimiter) continue;
        struct list_shape by_delimiter = measure_lists(lines, narrow);
        if (!lists_accounts(by_delimiter) && lists_accounts(shape)) continue;
        *form = narrow;
        shape = by_delimiter;
    }
    if (shape.heads_repeat || shape.counted) return ADJACENCY_NO;
    /* Numbers in lines of just two lengths may be pairs, some with a weight. */
    bool certain = lists_accounts(shape) && (shape.lengths > 2 || !shape.numeric);
    return certain ? ADJACENCY_YES : ADJACENCY_PERHAPS;
}
