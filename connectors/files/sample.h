/* The first records of a table, split by one delimiter, from which its layout is judged. */
#pragma once

#include "connectors/files/record.h"

enum {
    SAMPLE_BYTES = 1 << 18,
    SAMPLE_MAX_ROWS = 200,
    SAMPLE_MAX_COMMENTS = 200,
};

struct sample_row {
    struct record record;
    uint64_t line;
    bool after_blank;
};

struct sample_rows {
    struct sample_row *items;
    size_t count;
    size_t capacity;
};

struct table_sample {
    char delimiter;
    struct sample_rows rows;
    struct sample_rows comments; /* Those above the first row that has no '#' or '%' in front. */
    size_t width;                /* The commonest number of fields above 1; 0 if no row has more. */
    size_t rows_of_width;
    size_t unmarked_rows;
};

/* Points into `text`, which is the whole file if `ended`. */
struct table_sample sample_take(struct text text, bool ended, char delimiter);
/* Cuts a sample of whole lines at the columns of a rule. */
void sample_cut(struct table_sample *sample, struct text rule);
void sample_free(struct table_sample *sample);

/* Rows whose columns can be asked about. */
struct body {
    const struct sample_row *rows[SAMPLE_MAX_ROWS];
    size_t count;
};

/* The rows from a line on that have the commonest width, or all if none has two fields. */
struct body sample_body(const struct table_sample *sample, uint64_t first_line, bool with_marked);
/* The same with the marked rows, and without repeats of the header. */
struct body sample_body_under(const struct table_sample *sample, uint64_t first_line,
                              const struct record *header);

static inline struct text body_cell(const struct body *body, size_t row, size_t column) {
    return record_field(&body->rows[row]->record, column);
}

typedef bool (*cell_test)(struct text cell);

size_t body_count(const struct body *body, size_t column, cell_test test);

/* True if the column has a value, and all its values pass. */
bool body_all(const struct body *body, size_t column, cell_test test);

bool body_holds(const struct body *body, size_t column, struct text cell);

/* Whether two rows that differ have the same value in the column. */
bool body_repeats(const struct body *body, size_t column);
