#include "tools/lab/plot/sheet.h"

#include "core/base/csv.h"
#include "tools/lab/plot/save.h"

static struct csv_writer writer_of(struct sheet *sheet) {
    return (struct csv_writer){&sheet->out, sheet->column > 0};
}

static void end_cell(struct sheet *sheet, struct csv_writer *csv) {
    sheet->column = (sheet->column + 1) % sheet->column_count;
    if (sheet->column == 0) csv_end_row(csv);
}

struct sheet sheet_begin(const char *const *headings) {
    struct sheet sheet = {0};
    while (headings[sheet.column_count]) sheet.column_count++;
    for (; *headings; headings++) sheet_text(&sheet, text_of(*headings));
    return sheet;
}

void sheet_text(struct sheet *sheet, struct text text) {
    struct csv_writer csv = writer_of(sheet);
    csv_put_text(&csv, text);
    end_cell(sheet, &csv);
}

void sheet_number(struct sheet *sheet, double value) {
    struct csv_writer csv = writer_of(sheet);
    csv_put_double(&csv, value);
    end_cell(sheet, &csv);
}

enum status sheet_save(const struct sheet *sheet, const char *path, struct error *err) {
    return save_file(path, buffer_text(&sheet->out), err);
}

void sheet_free(struct sheet *sheet) {
    buffer_free(&sheet->out);
}
