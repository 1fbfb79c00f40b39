/* A study's figures as a CSV file that is safe to open in a spreadsheet. */
#pragma once

#include "core/base/buffer.h"

struct sheet {
    struct buffer out;
    size_t column_count;
    size_t column; /* Of the next cell. */
};

/* `headings` ends with NULL. */
struct sheet sheet_begin(const char *const *headings);

/* Each adds one cell. A row ends when it has a cell for every heading. */
void sheet_text(struct sheet *sheet, struct text text);
void sheet_number(struct sheet *sheet, double value); /* An empty cell if it is not finite. */

enum status sheet_save(const struct sheet *sheet, const char *path, struct error *err);
void sheet_free(struct sheet *sheet);
