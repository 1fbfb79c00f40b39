#include "connectors/formats/json_row.h"

#include "connectors/text/slice.h"
#include "connectors/text/timestamp.h"
#include "core/base/json_writer.h"

enum { BINDINGS_KEPT = 64, MAX_DECIMAL_BYTES = 128, MAX_DECIMAL_SCALE = 1000 };

struct kept_binding {
    const struct table_mapping *mapping;
    struct buffer names; /* Each after its length. */
    uint64_t last_use;
    struct table_binding binding;
};

struct json_row_reader {
    struct kept_binding *bindings[BINDINGS_KEPT];
    uint64_t uses;

    /* Of the object last bound. */
    struct buffer joined_names;
    struct text *names;
    struct json_value *values;
    size_t name_capacity;
    size_t value_capacity;

    struct table_row rows[2]; /* Used by turns. */
    struct buffer texts[2];
    unsigned turn;
    struct buffer bytes;
};

struct json_row_reader *json_row_reader_create(void) {
    return mem_zeroed(1, sizeof(struct json_row_reader));
}

void json_row_reader_destroy(struct json_row_reader *reader) {
    if (reader == NULL) return;
    for (size_t i = 0; i < BINDINGS_KEPT && reader->bindings[i]; i++) {
        buffer_free(&reader->bindings[i]->names);
        free(reader->bindings[i]);
    }
    buffer_free(&reader->joined_names);
    buffer_free(&reader->texts[0]);
    buffer_free(&reader->texts[1]);
    buffer_free(&reader->bytes);
    free(reader->names);
    free(reader->values);
    free(reader);
}

const struct table_binding *json_row_bind(struct json_row_reader *reader,
                                          const struct table_mapping *mapping,
                                          struct json_value object) {
    struct buffer *joined = &reader->joined_names;
    size_t count = 0;
    joined->length = 0;
    for (struct json_cursor column = json_walk(object); json_next(&column); count++) {
        MEM_RESERVE(reader->names, reader->name_capacity, count + 1);
        MEM_RESERVE(reader->values, reader->value_capacity, count + 1);
        reader->names[count] = column.key;
        reader->values[count] = column.value;
        buffer_append(joined, &column.key.length, sizeof column.key.length);
        buffer_add_text(joined, column.key);
    }
    struct kept_binding *oldest = NULL;
    for (size_t i = 0; i < BINDINGS_KEPT; i++) {
        struct kept_binding *kept = reader->bindings[i];
        if (kept == NULL) {
            oldest = reader->bindings[i] = mem_zeroed(1, sizeof *kept);
            break;
        }
        if (kept->mapping == mapping &&
            text_equal(buffer_text(&kept->names), buffer_text(joined))) {
            kept->last_use = ++reader->uses;
            return &kept->binding;
        }
        if (oldest == NULL || kept->last_use < oldest->last_use) oldest = kept;
    }
    oldest->mapping = mapping;
    oldest->last_use = ++reader->uses;
    oldest->names.length = 0;
    buffer_add_text(&oldest->names, buffer_text(joined));
    table_bind(mapping, reader->names, count, &oldest->binding);
    return &oldest->binding;
}

struct json_value json_row_value(struct json_value object, int column) {
    for (struct json_cursor member = json_walk(object); json_next(&member);) {
        if (column-- == 0) return member.value;
    }
    return (struct json_value){0};
}

/* A schema lists its fields in the order of the columns, but a search is there if it does not. */
static struct json_value schema_of(struct json_value fields, int column, struct text name) {
    struct json_value schema = json_row_value(fields, column);
    if (text_equal(json_text(json_get(schema, "field")), name)) return schema;
    for (struct json_cursor field = json_walk(fields); json_next(&field);) {
        if (text_equal(json_text(json_get(field.value, "field")), name)) return field.value;
    }
    return (struct json_value){0};
}

static bool decode_base64(struct text text, struct buffer *out) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = 0;
    unsigned bit_count = 0;
    out->length = 0;
    for (size_t i = 0; i < text.length && text.data[i] != '='; i++) {
        const char *digit = memchr(digits, text.data[i], sizeof digits - 1);
        if (digit == NULL) return false;
        bits = (bits << 6 | (uint32_t)(digit - digits)) & 0xffff;
        bit_count += 6;
        if (bit_count < 8) continue;
        bit_count -= 8;
        buffer_add_char(out, (char)(bits >> bit_count));
    }
    return text.length % 4 == 0;
}

/* `number` is a big-endian two's complement integer, to be divided by 10^scale. It is used up. */
static bool add_decimal(struct buffer *out, struct buffer *number, int64_t scale) {
    uint8_t *bytes = (uint8_t *)number->data;
    size_t length = number->length;
    if (length == 0 || length > MAX_DECIMAL_BYTES || scale < -MAX_DECIMAL_SCALE ||
        scale > MAX_DECIMAL_SCALE) {
        return false;
    }
    if (bytes[0] & 0x80) {
        buffer_add_char(out, '-');
        unsigned carry = 1;
        for (size_t i = length; i-- > 0; carry >>= 8) {
            carry += (uint8_t)~bytes[i];
            bytes[i] = (uint8_t)carry;
        }
    }
    char digits[3 * MAX_DECIMAL_BYTES + MAX_DECIMAL_SCALE]; /* The lowest first. */
    int64_t count = 0;
    for (bool more = true; more || count <= scale;) {
        unsigned rest = 0;
        more = false;
        for (size_t i = 0; i < length; i++) {
            rest = rest << 8 | bytes[i];
            bytes[i] = (uint8_t)(rest / 10);
            rest %= 10;
            more |= bytes[i] != 0;
        }
        digits[count++] = (char)('0' + rest);
    }
    while (count > 0) {
        if (count == scale) buffer_add_char(out, '.');
        buffer_add_char(out, digits[--count]);
    }
    for (; scale < 0; scale++) buffer_add_char(out, '0');
    return true;
}

/* Numbers and bytes that Kafka Connect has written in base64. False for any other value. */
static bool add_encoded(struct json_row_reader *reader, struct buffer *out, struct json_value value,
                        struct json_value schema) {
    struct buffer *bytes = &reader->bytes;
    int64_t scale = 0;
    if (json_kind(value) == JSON_OBJECT) { /* A numeric column that has no fixed scale. */
        return json_to_i64(json_get(value, "scale"), &scale) &&
               decode_base64(json_text(json_get(value, "value")), bytes) &&
               add_decimal(out, bytes, scale);
    }
    if (json_kind(value) != JSON_STRING || !text_is(json_text(json_get(schema, "type")), "bytes") ||
        !decode_base64(json_text(value), bytes)) {
        return false;
    }
    if (text_is(json_text(json_get(schema, "name")), "org.apache.kafka.connect.data.Decimal")) {
        scale = strtol(json_text(json_get(json_get(schema, "parameters"), "scale")).data, NULL, 10);
        return add_decimal(out, bytes, scale);
    }
    if (text_is(buffer_text(bytes), CELL_UNAVAILABLE)) {
        buffer_add_string(out, CELL_UNAVAILABLE);
        return true;
    }
    if (bytes->length > 0) buffer_add_string(out, "\\x");
    for (size_t i = 0; i < bytes->length; i++) buffer_printf(out, "%02x", (uint8_t)bytes->data[i]);
    return true;
}

/* In nanoseconds, or 0 if the schema is not of a time. */
static int64_t time_unit(struct json_value schema) {
    static const struct {
        const char *suffix;
        int64_t unit;
    } types[] = {{".Date", 86400000000000},
                 {".Timestamp", 1000000},
                 {".MicroTimestamp", 1000},
                 {".NanoTimestamp", 1}};
    const char *suffix = strrchr(json_text(json_get(schema, "name")).data, '.');
    for (size_t i = 0; suffix && i < COUNT_OF(types); i++) {
        if (strcmp(suffix, types[i].suffix) == 0) return types[i].unit;
    }
    return 0;
}

/* The size of an epoch number tells its unit only from 1973 on, so the schema settles it. */
static bool add_early_time(struct buffer *out, int64_t number, struct json_value schema) {
    int64_t unit = time_unit(schema);
    double ms = (double)number * (double)unit / 1e6;
    if (unit == 0 || (unit <= 1000000 && ms >= 1e11)) return false;
    buffer_add_string(out, timestamp_format((int64_t)MAX(-1e15, MIN(ms, 1e15))).string);
    return true;
}

/* A key of several columns holds a time in microseconds. */
static bool add_key_time(struct buffer *out, int64_t number, struct json_value schema) {
    int64_t unit = time_unit(schema);
    int64_t us = number / 1000;
    if (unit == 0 || (unit > 1 && __builtin_mul_overflow(number, unit / 1000, &us))) return false;
    buffer_printf(out, "%jd", (intmax_t)us);
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): bounded by JSON_MAX_DEPTH. */
static void put_value(struct json_writer *json, const char *key, struct json_value value) {
    enum json_kind kind = json_kind(value);
    uint64_t whole = 0;
    int64_t negative = 0;
    double real = 0;
    bool flag = false;
    if (kind == JSON_ARRAY || kind == JSON_OBJECT) {
        (kind == JSON_ARRAY ? json_open_array : json_open_object)(json, key);
        for (struct json_cursor item = json_walk(value); json_next(&item);) {
            put_value(json, kind == JSON_OBJECT ? item.key.data : NULL, item.value);
        }
        (kind == JSON_ARRAY ? json_close_array : json_close_object)(json);
    } else if (kind == JSON_STRING) {
        json_put_text(json, key, json_text(value));
    } else if (json_to_u64(value, &whole)) {
        json_put_uint(json, key, whole);
    } else if (json_to_i64(value, &negative)) {
        json_put_int(json, key, negative);
    } else if (json_to_double(value, &real)) {
        json_put_double(json, key, real);
    } else if (json_to_bool(value, &flag)) {
        json_put_bool(json, key, flag);
    } else {
        json_put_null(json, key);
    }
}

/* As COPY writes it, but with lists in JSON. */
static void add_plain(struct buffer *out, struct json_value value) {
    struct text string;
    uint64_t whole = 0;
    bool flag = false;
    if (json_to_u64(value, &whole)) {
        buffer_add_decimal(out, whole);
    } else if (json_to_text(value, &string)) {
        buffer_add_text(out, string);
    } else if (json_to_bool(value, &flag)) {
        buffer_add_char(out, flag ? 't' : 'f');
    } else if (text_is(json_text(json_row_value(value, 0)), CELL_UNAVAILABLE)) {
        buffer_add_string(out, CELL_UNAVAILABLE);
    } else {
        put_value(&(struct json_writer){.out = out}, NULL, value);
    }
}

enum status json_row_read(struct json_row_reader *reader, const struct table_mapping *mapping,
                          struct json_row source, const struct table_row **out, struct error *err) {
    reader->turn ^= 1;
    struct table_row *row = &reader->rows[reader->turn];
    struct buffer *text = &reader->texts[reader->turn];
    struct json_value fields = json_get(source.schema, "fields");
    bool has_schema = json_is_set(fields);
    row->binding = json_row_bind(reader, mapping, source.object);
    memset((void *)row->unfit, 0, sizeof row->unfit);
    text->length = 0;
    for (size_t field = 0; field < mapping->field_count; field++) {
        int column = row->binding->columns[field];
        row->cells[field].length = 0;
        if (column < 0 || !json_is_set(reader->values[column])) continue;
        struct json_value value = reader->values[column];
        struct json_value schema =
            has_schema ? schema_of(fields, column, reader->names[column]) : fields;
        bool is_id = field <= FIELD_TARGET;
        bool decodes = !is_id || !source.raw_ids;
        int64_t number = 0;
        bool is_integer = json_to_i64(value, &number);
        if (is_id && decodes && source.may_wrap && number < 0 &&
            !text_is(json_text(json_get(schema, "type")), "int32")) {
            return error_set(err, STATUS_INVALID,
                             "%s is %jd, as an unsigned id past 2^63 arrives; set the connector's "
                             "bigint.unsigned.handling.mode to precise, or debezium.decode_ids to "
                             "false if the id is right",
                             text_quote(reader->names[column]).string, (intmax_t)number);
        }
        size_t start = text->length;
        bool in_long_key = field < FIELD_USER && mapping->columns[FIELD_KEY + 1];
        bool decoded = !is_integer   ? decodes && add_encoded(reader, text, value, schema)
                       : in_long_key ? add_key_time(text, number, schema)
                                     : !is_id && add_early_time(text, number, schema);
        if (!decoded) add_plain(text, value);
        if (!decoded && is_id && json_kind(value) != JSON_INTEGER &&
            json_kind(value) != JSON_STRING) {
            row->unfit[field] = json_kind_name(value);
        }
        row->cells[field].length = text->length - start;
    }
    /* The text has stopped moving. A char(n) column pads its values. */
    const char *at = buffer_text(text).data;
    for (size_t field = 0; field < mapping->field_count; field++) {
        struct text cell = {at, row->cells[field].length};
        row->cells[field] = field <= FIELD_TARGET && source.raw_ids ? cell : text_trim(cell);
        at += cell.length;
    }
    *out = row;
    return STATUS_OK;
}
