#include "tools/library/table_writer.h"

#include <assert.h>

#include "core/base/buffer.h"

struct output_column {
    const char *name;
    enum output_type type;
    size_t rows;
    size_t nulls;
    struct buffer valid;         /* A bit for each row. */
    struct buffer values;        /* Numbers, bits or offsets. */
    struct buffer bytes;         /* Of text. */
    struct output_column *items; /* Of a list. */
};

static const char *const formats[] = {
    [OUTPUT_TEXT] = "u",   [OUTPUT_BINARY] = "Z", [OUTPUT_INT64] = "l",
    [OUTPUT_DOUBLE] = "g", [OUTPUT_BOOL] = "b",   [OUTPUT_TEXT_LIST] = "+l",
};

static bool has_bytes(const struct output_column *column) {
    return column->type == OUTPUT_TEXT || column->type == OUTPUT_BINARY;
}

static size_t end_offset(const struct output_column *column) {
    return column->items ? column->items->rows : column->bytes.length;
}

static void add_offset(struct output_column *column) {
    if (column->type == OUTPUT_BINARY) {
        buffer_append(&column->values, &(uint64_t){end_offset(column)}, sizeof(uint64_t));
    } else {
        buffer_append(&column->values, &(uint32_t){(uint32_t)end_offset(column)}, sizeof(uint32_t));
    }
}

static struct output_column *create_column(const char *name, enum output_type type) {
    struct output_column *column = mem_alloc(sizeof *column);
    *column = (struct output_column){.name = name, .type = type};
    if (type == OUTPUT_TEXT_LIST) column->items = create_column("item", OUTPUT_TEXT);
    if (has_bytes(column) || column->items) add_offset(column);
    return column;
}

static void destroy_column(struct output_column *column) {
    if (column == NULL) return;
    destroy_column(column->items);
    buffer_free(&column->valid);
    buffer_free(&column->values);
    buffer_free(&column->bytes);
    free(column);
}

struct output_column *table_add_column(struct table_writer *writer, const char *name,
                                       enum output_type type) {
    assert(writer->count < TABLE_MAX_COLUMNS);
    return writer->columns[writer->count++] = create_column(name, type);
}

static void add_bit(struct buffer *bits, size_t index, bool bit) {
    if (index % 8 == 0) buffer_add_char(bits, 0);
    ((uint8_t *)bits->data)[index / 8] |= (uint8_t)(bit << index % 8);
}

static void end_row(struct output_column *column, bool valid) {
    add_bit(&column->valid, column->rows++, valid);
    column->nulls += !valid;
}

void output_text(struct output_column *column, struct text value) {
    buffer_add_text(&column->bytes, value);
    add_offset(column);
    end_row(column, true);
}

void output_int64(struct output_column *column, int64_t value) {
    buffer_append(&column->values, &value, sizeof value);
    end_row(column, true);
}

void output_double(struct output_column *column, double value) {
    buffer_append(&column->values, &value, sizeof value);
    end_row(column, true);
}

void output_bool(struct output_column *column, bool value) {
    add_bit(&column->values, column->rows, value);
    end_row(column, true);
}

void output_null(struct output_column *column) {
    if (has_bytes(column) || column->items) {
        add_offset(column);
    } else if (column->type == OUTPUT_BOOL) {
        add_bit(&column->values, column->rows, false);
    } else {
        buffer_append(&column->values, &(uint64_t){0}, sizeof(uint64_t));
    }
    end_row(column, false);
}

void output_item(struct output_column *column, struct text value) {
    output_text(column->items, value);
}

void output_end_list(struct output_column *column) {
    add_offset(column);
    end_row(column, true);
}

/* Arrow lets a consumer move a child out and release the parent, so each child owns its memory. */

static void release_schema(struct ArrowSchema *schema) {
    for (int64_t i = 0; i < schema->n_children; i++) {
        struct ArrowSchema *child = schema->children[i];
        if (child->release) child->release(child);
        free(child);
    }
    free(schema->children);
    schema->release = NULL;
}

static void release_array(struct ArrowArray *array) {
    for (int64_t i = 0; i < array->n_children; i++) {
        struct ArrowArray *child = array->children[i];
        if (child->release) child->release(child);
        free(child);
    }
    free(array->children);
    free(array->buffers);
    destroy_column(array->private_data);
    array->release = NULL;
}

static void export_column(struct output_column *column, struct ArrowSchema *schema,
                          struct ArrowArray *array);

/* Takes over the children. The parent's own buffers are left NULL. */
static void export_parent(struct output_column *const *children, unsigned count,
                          struct ArrowSchema *schema, struct ArrowArray *array) {
    *schema = (struct ArrowSchema){.n_children = count,
                                   .children = mem_zeroed(count, sizeof *schema->children),
                                   .release = release_schema};
    *array = (struct ArrowArray){.n_children = count,
                                 .children = mem_zeroed(count, sizeof *array->children),
                                 .buffers = mem_zeroed(3, sizeof *array->buffers),
                                 .release = release_array};
    for (unsigned i = 0; i < count; i++) {
        schema->children[i] = mem_alloc(sizeof *schema);
        array->children[i] = mem_alloc(sizeof *array);
        export_column(children[i], schema->children[i], array->children[i]);
    }
}

static void export_column(struct output_column *column, struct ArrowSchema *schema,
                          struct ArrowArray *array) {
    export_parent(&column->items, column->items != NULL, schema, array);
    column->items = NULL;
    schema->format = formats[column->type];
    schema->name = column->name;
    schema->flags = ARROW_FLAG_NULLABLE;
    array->length = (int64_t)column->rows;
    array->null_count = (int64_t)column->nulls;
    array->n_buffers = has_bytes(column) ? 3 : 2;
    array->buffers[0] = column->nulls ? column->valid.data : NULL;
    array->buffers[1] = column->values.data;
    array->buffers[2] = column->bytes.data;
    array->private_data = column;
}

static bool fits_offsets(const struct output_column *column) {
    if (column->type == OUTPUT_BINARY) return true;
    return end_offset(column) <= INT32_MAX && (!column->items || fits_offsets(column->items));
}

enum status table_writer_finish(struct table_writer *writer, enum status status,
                                struct cairn_table *out, struct error *err) {
    for (unsigned i = 0; i < writer->count && status == STATUS_OK; i++) {
        assert(writer->columns[i]->rows == writer->columns[0]->rows);
        if (fits_offsets(writer->columns[i])) continue;
        status = error_set(err, STATUS_TOO_LARGE,
                           "the column \"%s\" would hold over 2 GiB: ask for the table in parts",
                           writer->columns[i]->name);
    }
    if (status == STATUS_OK) {
        export_parent(writer->columns, writer->count, &out->schema, &out->array);
        out->schema.format = "+s";
        out->schema.name = "";
        out->array.length = writer->count ? out->array.children[0]->length : 0;
        out->array.n_buffers = 1;
    } else {
        for (unsigned i = 0; i < writer->count; i++) destroy_column(writer->columns[i]);
    }
    writer->count = 0;
    return status;
}

void cairn_table_release(struct cairn_table *table) {
    if (table->array.release) table->array.release(&table->array);
    if (table->schema.release) table->schema.release(&table->schema);
}
