/* The logical types of Avro, Kafka Connect and Debezium, and their text. */
#pragma once

#include "connectors/formats/json.h"
#include "core/base/json_writer.h"

enum logical_kind {
    LOGICAL_NONE,
    LOGICAL_DECIMAL,
    LOGICAL_VARIABLE_DECIMAL, /* Debezium's record of a scale and the digits. */
    LOGICAL_DATE,
    LOGICAL_TIMESTAMP,
    LOGICAL_UUID,
};

struct logical_type {
    enum logical_kind kind;
    int64_t scale; /* Digits after the point: of a decimal, or of a timestamp's seconds. */
};

/* From a type's declaration in a schema. */
struct logical_type logical_type_of(struct json_value declaration);

/* A logical type that does not suit the value is ignored, as Avro's specification asks. */
void logical_put_integer(struct json_writer *json, const char *key, struct logical_type type,
                         int64_t value);
void logical_put_bytes(struct json_writer *json, const char *key, struct logical_type type,
                       struct text bytes);
/* With the fewest digits that identify the float: 0.1, and not 0.10000000149. */
void logical_put_float(struct json_writer *json, const char *key, float value);
