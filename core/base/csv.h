/* Writes CSV (RFC 4180) that a spreadsheet will not run as formulas. */
#pragma once

#include "core/base/buffer.h"

struct csv_writer {
    struct buffer *out;
    bool after_cell;
};

/* Text that could pass for a formula, or that starts with an apostrophe, gets an apostrophe. */
void csv_put_text(struct csv_writer *csv, struct text value);
void csv_put_uint(struct csv_writer *csv, uint64_t value);
/* NaN and the infinities leave the cell empty. */
void csv_put_double(struct csv_writer *csv, double value);
void csv_end_row(struct csv_writer *csv);

/* The text that csv_put_text() was given, from the unquoted cell that it wrote. */
struct text csv_without_guard(struct text cell);
