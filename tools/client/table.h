/* Tables for people, aligned by display width. Every cell is made safe for a terminal.
 *
 *     struct table table = {0};
 *     table_column(&table, "ACCOUNT", ALIGN_LEFT);
 *     table_column(&table, "SCORE", ALIGN_RIGHT);
 *     table_text(&table, name);
 *     table_printf(&table, "%.3f", score);
 *     table_print(&table, stdout);
 *     table_free(&table);
 */
#pragma once

#include <stdio.h>

#include "core/base/buffer.h"

enum { TABLE_MAX_COLUMNS = 32 };

enum align { ALIGN_LEFT, ALIGN_RIGHT };

/* Start from {0}. */
struct table {
    struct table_column {
        enum align align;
        size_t width;
    } columns[TABLE_MAX_COLUMNS];
    size_t column_count;
    bool has_headings;
    bool headings_waiting;
    struct table_cell *cells; /* Row by row; the headings come first. */
    size_t cell_count;
    size_t cell_capacity;
    struct buffer text;
};

/* Add every column before any cell. If all headings are "", no line is printed for them. */
void table_column(struct table *table, const char *heading, enum align align);

/* Each adds one cell. A row ends when it has a cell for every column. */
void table_text(struct table *table, struct text text);
void table_printf(struct table *table, const char *format, ...) PRINTF_LIKE(2);
void table_count(struct table *table, uint64_t count); /* As 1,234,567. */

/* Prints the rows added since the last call, the first time under their headings. Columns never
 * shrink, so a long list can be printed in pieces. */
void table_print(struct table *table, FILE *out);
void table_free(struct table *table);
