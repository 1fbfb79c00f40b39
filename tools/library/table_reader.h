/* Reads the columns of a caller's Arrow record batch in place. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"
#include "tools/library/cairn.h"

enum input_type {
    INPUT_TEXT, /* Strings or binary, with offsets of either width. */
    INPUT_INT64,
    INPUT_DOUBLE,
};

struct input_column {
    const struct ArrowArray *array; /* NULL if the table lacks the column. */
    size_t first;                   /* The element of its buffers that is row 0. */
    bool wide;                      /* Its offsets have 64 bits. */
};

/* Fails if the column has another type, but not if there is none. */
enum status table_find_column(const struct cairn_table *table, const char *name,
                              enum input_type type, struct input_column *out, struct error *err);

/* The same for a column that must be there. */
enum status table_require_column(const struct cairn_table *table, const char *name,
                                 enum input_type type, struct input_column *out, struct error *err);

static inline size_t table_rows(const struct cairn_table *table) {
    return (size_t)table->array.length;
}

/* True throughout a column that is absent. The others are only for rows where this is false. */
static inline bool input_is_null(struct input_column column, size_t row) {
    if (column.array == NULL) return true;
    const uint8_t *valid = column.array->buffers[0];
    size_t at = column.first + row;
    return valid && !(valid[at / 8] >> (at % 8) & 1);
}

static inline struct text input_text(struct input_column column, size_t row) {
    const int32_t *narrow = column.array->buffers[1];
    const int64_t *wide = column.array->buffers[1];
    size_t at = column.first + row;
    int64_t begin = column.wide ? wide[at] : narrow[at];
    int64_t end = column.wide ? wide[at + 1] : narrow[at + 1];
    /* A column of empty strings may have no third buffer. */
    if (begin == end) return (struct text){"", 0};
    return (struct text){(const char *)column.array->buffers[2] + begin, (size_t)(end - begin)};
}

static inline int64_t input_int64(struct input_column column, size_t row) {
    return ((const int64_t *)column.array->buffers[1])[column.first + row];
}

static inline double input_double(struct input_column column, size_t row) {
    return ((const double *)column.array->buffers[1])[column.first + row];
}
