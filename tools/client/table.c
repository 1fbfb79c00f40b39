#include "tools/client/table.h"

#include <assert.h>
#include <stdarg.h>

#include "tools/client/terminal.h"

enum { COLUMN_GAP = 2 };

struct table_cell {
    size_t offset;
    size_t length;
    size_t width;
};

static void add_cell(struct table *table, size_t column, struct text text) {
    MEM_RESERVE(table->cells, table->cell_capacity, table->cell_count + 1);
    struct table_cell *cell = &table->cells[table->cell_count++];
    cell->offset = table->text.length;
    cell->width = terminal_escape(&table->text, text);
    cell->length = table->text.length - cell->offset;
    table->columns[column].width = MAX(table->columns[column].width, cell->width);
}

void table_column(struct table *table, const char *heading, enum align align) {
    assert(table->column_count < TABLE_MAX_COLUMNS && table->cell_count == table->column_count);
    table->columns[table->column_count].align = align;
    table->has_headings |= *heading != '\0';
    table->headings_waiting = true;
    add_cell(table, table->column_count++, text_of(heading));
}

void table_text(struct table *table, struct text text) {
    assert(table->column_count > 0);
    add_cell(table, table->cell_count % table->column_count, text);
}

void table_printf(struct table *table, const char *format, ...) {
    char *cell = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&cell, format, arguments);
    va_end(arguments);
    if (length < 0) abort();
    table_text(table, (struct text){cell, (size_t)length});
    free(cell);
}

void table_count(struct table *table, uint64_t count) {
    table_text(table, text_of(human_count(count).string));
}

/* Padding is owed rather than printed until some text follows it, so no line ends in spaces. */
static void print_row(const struct table *table, size_t first, FILE *out) {
    size_t owed = 0;
    for (size_t i = 0; i < table->column_count && first + i < table->cell_count; i++) {
        const struct table_cell *cell = &table->cells[first + i];
        size_t slack = table->columns[i].width - cell->width;
        size_t before = table->columns[i].align == ALIGN_RIGHT ? slack : 0;
        owed += before;
        if (cell->length > 0) {
            fprintf(out, "%*s%.*s", (int)owed, "", (int)cell->length,
                    table->text.data + cell->offset);
            owed = 0;
        }
        owed += slack - before + COLUMN_GAP;
    }
    fputc('\n', out);
}

void table_print(struct table *table, FILE *out) {
    size_t first = table->headings_waiting && !table->has_headings ? table->column_count : 0;
    for (; first < table->cell_count; first += table->column_count) print_row(table, first, out);
    table->headings_waiting = false;
    table->cell_count = 0;
    table->text.length = 0;
}

void table_free(struct table *table) {
    free(table->cells);
    buffer_free(&table->text);
    *table = (struct table){0};
}
