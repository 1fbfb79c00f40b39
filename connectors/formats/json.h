/* Reads JSON: a C view of simdjson's DOM. Every accessor accepts a value of any kind, an absent one
 * included, so a chain of lookups needs one check, at its end. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

enum { JSON_MAX_DEPTH = 128 };

enum json_kind {
    JSON_ABSENT,
    JSON_NULL,
    JSON_BOOL,
    JSON_INTEGER, /* From -2^63 to 2^64-1. */
    JSON_REAL,    /* Any other number. One too large for a double reads as about 1e308. */
    JSON_STRING,
    JSON_ARRAY,
    JSON_OBJECT,
};

/* {0} is absent. A value, and any text from it, lasts until its parser's next json_parse(). */
struct json_value {
    uintptr_t opaque[2];
};

/* One thread at a time. It keeps memory in proportion to the largest text that it has read. */
struct json_parser;
struct json_parser *json_parser_create(void);
void json_parser_destroy(struct json_parser *parser);

/* Validates the whole text, UTF-8 included. The text needs no padding and is not kept. */
enum status json_parse(struct json_parser *parser, struct text text, struct json_value *out,
                       struct error *err);

enum json_kind json_kind(struct json_value value);
/* For messages: "a string", "an array", ... */
const char *json_kind_name(struct json_value value);
/* Neither absent nor null. */
bool json_is_set(struct json_value value);

/* The first member of that name, by a linear search. */
struct json_value json_member(struct json_value object, struct text key);

/* The same. It is inline so that the length of a literal key is a constant. */
static inline struct json_value json_get(struct json_value object, const char *key) {
    return json_member(object, text_of(key));
}

/* The members of an object or the elements of an array; otherwise 0. */
size_t json_length(struct json_value value);

/* These return false, and leave *out alone, when the value does not fit. */
bool json_to_text(struct json_value value, struct text *out); /* A NUL follows the text. */
bool json_to_u64(struct json_value value, uint64_t *out);
bool json_to_i64(struct json_value value, int64_t *out);
bool json_to_double(struct json_value value, double *out);
bool json_to_bool(struct json_value value, bool *out);

/* A string's text, followed by a NUL; empty for any other value. */
struct text json_text(struct json_value value);

/* Walks an object or an array. Any other value has nothing to walk.
 *     for (struct json_cursor item = json_walk(list); json_next(&item);) use(item.value); */
struct json_cursor {
    struct text key; /* Empty in an array. */
    struct json_value value;

    struct json_value at;
    struct json_value end;
    enum json_kind kind;
};

struct json_cursor json_walk(struct json_value container);
bool json_next(struct json_cursor *cursor);
