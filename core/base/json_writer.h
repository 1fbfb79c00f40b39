/* Writes JSON into a buffer. Every function takes the member's key, or NULL for an array element or
 * a top-level value. Keys and strings may hold any bytes: the output is always valid JSON. */
#pragma once

#include "core/base/buffer.h"

struct json_writer {
    struct buffer *out;
    bool after_value; /* The next value needs a comma. */
};

void json_open_object(struct json_writer *json, const char *key);
void json_close_object(struct json_writer *json);
void json_open_array(struct json_writer *json, const char *key);
void json_close_array(struct json_writer *json);

/* Ends a line of JSON Lines. */
void json_end_line(struct json_writer *json);

void json_put_text(struct json_writer *json, const char *key, struct text value);
/* A NULL string is written as null. */
void json_put_string(struct json_writer *json, const char *key, const char *value);
void json_put_uint(struct json_writer *json, const char *key, uint64_t value);
void json_put_int(struct json_writer *json, const char *key, int64_t value);
/* With enough digits to read back exactly. NaN and the infinities are written as null. */
void json_put_double(struct json_writer *json, const char *key, double value);
void json_put_bool(struct json_writer *json, const char *key, bool value);
void json_put_null(struct json_writer *json, const char *key);
