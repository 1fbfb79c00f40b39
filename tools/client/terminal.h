/* Text on its way to a terminal. */
#pragma once

#include <stdio.h>

#include "core/base/buffer.h"

/* Appends someone else's text with control characters, line separators, direction overrides and
 * malformed bytes written as escapes, so that it cannot move the cursor or reorder a line. Returns
 * the columns that it takes. */
size_t terminal_escape(struct buffer *out, struct text text);

/* Prints it so. */
void terminal_print(FILE *out, struct text text);

/* Whether `out` is a terminal that can redraw a line. */
bool terminal_is_live(FILE *out);

/* Its width; 80 if it has none. */
size_t terminal_columns(FILE *out);

/* Numbers for people. Use as printf("%s", human_count(n).string). */
struct human {
    char string[32];
};
struct human human_count(uint64_t count);   /* 1,234,567 */
struct human human_bytes(uint64_t bytes);   /* 1.2 GiB */
struct human human_seconds(double seconds); /* 310 us, 12 ms, 4.5 s, 3 min 20 s, 2 h 5 min */
