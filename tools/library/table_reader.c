#include "tools/library/table_reader.h"

static const struct {
    const char *formats; /* Arrow's, of one letter each. */
    const char *description;
} types[] = {
    [INPUT_TEXT] = {"uUzZ", "strings"},
    [INPUT_INT64] = {"l", "64-bit integers"},
    [INPUT_DOUBLE] = {"g", "64-bit floats"},
};

enum status table_find_column(const struct cairn_table *table, const char *name,
                              enum input_type type, struct input_column *out, struct error *err) {
    const struct ArrowSchema *schema = &table->schema;
    if (schema->release == NULL || table->array.release == NULL) {
        return error_set(err, STATUS_INVALID, "the table has been released");
    }
    if (strcmp(schema->format, "+s") != 0 || schema->n_children != table->array.n_children) {
        return error_set(err, STATUS_INVALID, "the table is not an Arrow record batch");
    }
    *out = (struct input_column){0};
    for (int64_t i = 0; i < schema->n_children; i++) {
        const struct ArrowSchema *field = schema->children[i];
        if (field->name == NULL || strcmp(field->name, name) != 0) continue;
        if (field->dictionary || strlen(field->format) != 1 ||
            strchr(types[type].formats, field->format[0]) == NULL) {
            return error_set(err, STATUS_INVALID,
                             "the column \"%s\" must hold %s, but its Arrow format is %s%s", name,
                             types[type].description, text_quote(text_of(field->format)).string,
                             field->dictionary ? ", with a dictionary" : "");
        }
        const struct ArrowArray *array = table->array.children[i];
        *out = (struct input_column){.array = array,
                                     .first = (size_t)(table->array.offset + array->offset),
                                     .wide = strchr("UZ", field->format[0]) != NULL};
        break;
    }
    return STATUS_OK;
}

enum status table_require_column(const struct cairn_table *table, const char *name,
                                 enum input_type type, struct input_column *out,
                                 struct error *err) {
    TRY(table_find_column(table, name, type, out, err));
    if (out->array) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the table has no column \"%s\"", name);
}
