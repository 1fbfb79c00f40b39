#include "connectors/avro/datum.h"

#include <avro.h>

#include "connectors/avro/logical_types.h"
#include "connectors/formats/json.h"
#include "core/base/codec.h"
#include "core/base/json_writer.h"
#include "core/event/event.h"

/* One type of the schema, with what the library drops: its logical type. */
struct datum_type {
    avro_schema_t avro;
    struct logical_type logical;
    const char *field;  /* Its name in the enclosing record, or NULL. */
    size_t first_child; /* Fields, branches, items or values; for a link, its target. */
    size_t child_count; /* For an enum, its symbols. */
};

struct datum_schema {
    avro_schema_t avro;
    struct datum_type *types; /* The first is the root. */
    size_t count;
    size_t capacity;
};

/* Fills in types[index] and its descendants. `json` is the declaration that the library made `avro`
 * from. The JSON parser's limit on nesting bounds the recursion. */
static void compile(struct datum_schema *schema, size_t index, avro_schema_t avro,
                    struct json_value json, const char *field) {
    struct datum_type type = {avro, logical_type_of(json), field, schema->count, 0};
    avro_type_t kind = avro_typeof(avro);
    if (kind == AVRO_RECORD) type.child_count = avro_schema_record_size(avro);
    if (kind == AVRO_UNION) type.child_count = avro_schema_union_size(avro);
    if (kind == AVRO_ARRAY || kind == AVRO_MAP) type.child_count = 1;
    MEM_RESERVE(schema->types, schema->capacity, schema->count + type.child_count);
    memset(schema->types + schema->count, 0, type.child_count * sizeof type);
    schema->count += type.child_count;
    if (kind == AVRO_ENUM) type.child_count = (size_t)avro_schema_enum_number_of_symbols(avro);
    if (kind == AVRO_LINK) { /* A name is declared before it is used. */
        type.first_child = 0;
        while (schema->types[type.first_child].avro != avro_schema_link_target(avro))
            type.first_child++;
    }
    schema->types[index] = type;

    if (kind == AVRO_ARRAY) {
        compile(schema, type.first_child, avro_schema_array_items(avro), json_get(json, "items"),
                NULL);
    } else if (kind == AVRO_MAP) {
        compile(schema, type.first_child, avro_schema_map_values(avro), json_get(json, "values"),
                NULL);
    } else if (kind == AVRO_UNION || kind == AVRO_RECORD) {
        struct json_cursor child = json_walk(kind == AVRO_UNION ? json : json_get(json, "fields"));
        for (int i = 0; (size_t)i < type.child_count; i++) {
            struct json_value declared = json_next(&child) ? child.value : (struct json_value){0};
            size_t at = type.first_child + (size_t)i;
            if (kind == AVRO_UNION) {
                compile(schema, at, avro_schema_union_branch(avro, i), declared, NULL);
            } else {
                compile(schema, at, avro_schema_record_field_get_by_index(avro, i),
                        json_get(declared, "type"), avro_schema_record_field_name(avro, i));
            }
        }
    }
}

enum status datum_schema_compile(struct text json, struct datum_schema **out, struct error *err) {
    struct json_parser *parser = json_parser_create();
    struct json_value root;
    avro_schema_t avro = NULL;
    enum status st = json_parse(parser, json, &root, err);
    if (st == STATUS_OK && avro_schema_from_json_length(json.data, json.length, &avro) != 0)
        st = error_set(err, STATUS_INVALID, "%s", avro_strerror());
    if (st == STATUS_OK) {
        *out = mem_alloc(sizeof **out);
        **out = (struct datum_schema){avro, mem_zeroed(1, sizeof(struct datum_type)), 1, 1};
        compile(*out, 0, avro, root, NULL);
    }
    json_parser_destroy(parser);
    return st;
}

void datum_schema_destroy(struct datum_schema *schema) {
    if (!schema) return;
    avro_schema_decref(schema->avro);
    free(schema->types);
    free(schema);
}

struct datum_reader {
    const struct datum_type *types;
    struct decoder in; /* Avro's long is the codec's signed varint. */
    struct json_writer json;
    const char *fault; /* NULL also when the input has merely run out. */
};

static void refuse(struct datum_reader *reader, const char *fault) {
    if (!reader->in.failed) reader->fault = fault;
    decoder_fail(&reader->in);
}

static struct text take_bytes(struct datum_reader *reader, int64_t length) {
    if ((uint64_t)length > decoder_left(&reader->in)) {
        refuse(reader, "a length passes the end of the message");
        length = 0;
    }
    reader->in.at += length;
    return (struct text){(const char *)reader->in.at - length, (size_t)length};
}

static struct text take_string(struct datum_reader *reader) {
    struct text string = take_bytes(reader, decode_signed(&reader->in));
    if (!text_is_utf8(string)) refuse(reader, "a string is not UTF-8");
    return string;
}

static size_t take_index(struct datum_reader *reader, size_t count) {
    uint64_t index = (uint64_t)decode_signed(&reader->in);
    if (index >= count) refuse(reader, "a union or enum has no such member");
    return index;
}

/* Arrays and maps come in blocks. A negative count is followed by the block's size in bytes. */
static int64_t take_block_count(struct datum_reader *reader) {
    int64_t count = decode_signed(&reader->in);
    if (count < 0) decode_signed(&reader->in);
    if (count < -EVENT_MAX_BYTES || count > EVENT_MAX_BYTES)
        refuse(reader, "an array or map is too long");
    return reader->in.failed ? 0 : llabs(count);
}

/* Every value writes at least a byte, so the limit on the output also stops values that take no
 * input, such as nulls. */
static void read_value(struct datum_reader *reader, const struct datum_type *type, const char *key,
                       unsigned depth) {
    struct decoder *in = &reader->in;
    struct json_writer *json = &reader->json;
    if (depth > DATUM_MAX_DEPTH) refuse(reader, "it is nested too deeply");
    if (json->out->length > EVENT_MAX_BYTES) refuse(reader, "it is over 1 MiB long as JSON");
    if (in->failed) return;
    const struct datum_type *children = reader->types + type->first_child;
    avro_type_t kind = avro_typeof(type->avro);
    switch (kind) {
    case AVRO_NULL: json_put_null(json, key); break;
    case AVRO_BOOLEAN: {
        unsigned char byte = 0;
        decode_bytes(in, &byte, 1);
        if (byte > 1) refuse(reader, "a boolean is neither 0 nor 1");
        json_put_bool(json, key, byte);
        break;
    }
    case AVRO_INT32:
    case AVRO_INT64: logical_put_integer(json, key, type->logical, decode_signed(in)); break;
    case AVRO_FLOAT: {
        float number = 0;
        decode_bytes(in, &number, sizeof number);
        logical_put_float(json, key, number);
        break;
    }
    case AVRO_DOUBLE: json_put_double(json, key, decode_double(in)); break;
    case AVRO_STRING: json_put_text(json, key, take_string(reader)); break;
    case AVRO_BYTES:
    case AVRO_FIXED: {
        int64_t size = kind == AVRO_FIXED ? avro_schema_fixed_size(type->avro) : decode_signed(in);
        logical_put_bytes(json, key, type->logical, take_bytes(reader, size));
        break;
    }
    case AVRO_ENUM: {
        size_t index = take_index(reader, type->child_count);
        if (!in->failed) json_put_string(json, key, avro_schema_enum_get(type->avro, (int)index));
        break;
    }
    case AVRO_UNION: {
        size_t index = take_index(reader, type->child_count);
        if (!in->failed) read_value(reader, children + index, key, depth + 1);
        break;
    }
    case AVRO_LINK: read_value(reader, children, key, depth); break;
    case AVRO_RECORD:
        if (type->logical.kind == LOGICAL_VARIABLE_DECIMAL) {
            struct logical_type decimal = {LOGICAL_DECIMAL, decode_signed(in)};
            logical_put_bytes(json, key, decimal, take_bytes(reader, decode_signed(in)));
            break;
        }
        json_open_object(json, key);
        for (size_t i = 0; i < type->child_count; i++)
            read_value(reader, children + i, children[i].field, depth + 1);
        json_close_object(json);
        break;
    case AVRO_ARRAY:
    case AVRO_MAP: {
        struct buffer name = {0};
        (kind == AVRO_MAP ? json_open_object : json_open_array)(json, key);
        for (int64_t count; (count = take_block_count(reader)) > 0;) {
            while (count-- > 0 && !in->failed) {
                name.length = 0;
                if (kind == AVRO_MAP) buffer_add_text(&name, take_string(reader));
                read_value(reader, children, kind == AVRO_MAP ? buffer_string(&name) : NULL,
                           depth + 1);
            }
        }
        (kind == AVRO_MAP ? json_close_object : json_close_array)(json);
        buffer_free(&name);
        break;
    }
    default: refuse(reader, "its schema has an unknown type");
    }
}

enum status datum_to_json(const struct datum_schema *schema, struct text bytes, struct buffer *out,
                          struct error *err) {
    out->length = 0;
    struct datum_reader reader = {schema->types, decoder_of(bytes), {.out = out}, NULL};
    if (bytes.length > EVENT_MAX_BYTES) refuse(&reader, "it is over 1 MiB long");
    read_value(&reader, schema->types, NULL, 0);
    if (out->length > EVENT_MAX_BYTES) refuse(&reader, "it is over 1 MiB long as JSON");
    if (decoder_left(&reader.in)) refuse(&reader, "bytes are left after its end");
    if (!reader.in.failed) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "%s", reader.fault ? reader.fault : "it is cut short");
}
