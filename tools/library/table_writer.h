/* Builds an Arrow record batch, whose buffers pass to the caller without a copy. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"
#include "tools/library/cairn.h"

enum { TABLE_MAX_COLUMNS = 24 };

enum output_type {
    OUTPUT_TEXT,
    OUTPUT_BINARY, /* With 64-bit offsets. */
    OUTPUT_INT64,
    OUTPUT_DOUBLE,
    OUTPUT_BOOL,
    OUTPUT_TEXT_LIST,
};

struct output_column;

/* Start from {0}, and end with table_writer_finish(). */
struct table_writer {
    struct output_column *columns[TABLE_MAX_COLUMNS];
    unsigned count;
};

/* The name must be a constant. */
struct output_column *table_add_column(struct table_writer *writer, const char *name,
                                       enum output_type type);

/* Each appends a row to a column of its type. The first is for binary too, and the last for any. */
void output_text(struct output_column *column, struct text value);
void output_int64(struct output_column *column, int64_t value);
void output_double(struct output_column *column, double value);
void output_bool(struct output_column *column, bool value);
void output_null(struct output_column *column);

/* For ids of which 0 means none. */
static inline void output_id(struct output_column *column, uint64_t id) {
    if (id) {
        output_int64(column, (int64_t)id);
    } else {
        output_null(column);
    }
}

/* A list's items come first, and then its end, which appends the row. */
void output_item(struct output_column *column, struct text value);
void output_end_list(struct output_column *column);

/* Frees the writer. If `status`, the outcome of filling it, is STATUS_OK, then `out` gets the
 * table, unless a column has more than the 2 GiB of text that its offsets can reach. */
enum status table_writer_finish(struct table_writer *writer, enum status status,
                                struct cairn_table *out, struct error *err);
