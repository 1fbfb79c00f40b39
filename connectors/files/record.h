/* Splits delimited text into fields. A quote is special only at a field's start; inside, it is
 * doubled, and the field may hold delimiters and line ends. Unquoted fields are trimmed. */
#pragma once

#include "core/base/buffer.h"

enum {
    RECORD_MAX_FIELDS = 128, /* Later ones are counted but not kept. */
    RECORD_MAX_LINES = 1000, /* A quote that stays open for longer was never closed. */
    DELIMITER_BLANKS = ' ',  /* Any run of spaces and tabs. */
    DELIMITER_LINES = '\n',  /* None: the line is one field. */
};

enum record_kind {
    RECORD_FIELDS,
    RECORD_BLANK,     /* No field holds anything, or the line is a rule such as |---|---|. */
    RECORD_COMMENT,   /* '#' or '%', then a blank or another of them; or "// ". */
    RECORD_BAD_QUOTE, /* Takes one line only, so that a stray quote cannot swallow good rows. */
    RECORD_INCOMPLETE,
};

/* Start from {0}. Its texts point into the input, or into `unescaped`. */
struct record {
    bool is_dump; /* Set by the owner: there are no comments, and a cell may have any length. */
    enum record_kind kind;
    struct text text; /* Without the last line end. */
    size_t size;      /* Of the input used. */
    uint64_t lines;
    size_t count;
    size_t filled;   /* The count, without empty fields at the end. */
    uint64_t quoted; /* A bit for each of the first fields. */
    struct text fields[RECORD_MAX_FIELDS];
    struct buffer unescaped;
};

/* Takes the first record of `input`, which is the rest of the file if `ended`. */
void record_split(struct record *record, struct text input, bool ended, char delimiter);

/* What a database's client prints under a table: "(4 rows)", "4 rows in set". */
bool record_is_footer(const struct record *record);

/* A line of dashes, or of a drawn box, whose runs give the widths of a printed table's columns. */
bool record_is_rule(struct text line);

/* Cuts a whole line at the columns of such a rule. One that does not line up stays one field. */
void record_cut(struct record *line, struct text rule);
void record_free(struct record *record);

/* Empty for a column that the record lacks. */
static inline struct text record_field(const struct record *record, size_t column) {
    if (column >= record->count || column >= RECORD_MAX_FIELDS) return (struct text){"", 0};
    return record->fields[column];
}

/* Starts like a comment, but may as well start with a #tag. */
static inline bool record_is_marked(const struct record *record) {
    return record->text.length > 0 && (record->text.data[0] == '#' || record->text.data[0] == '%');
}
