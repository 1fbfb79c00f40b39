/* Reads a table's row from a JSON object. Each value becomes the text that a dump of the table
 * would hold, so that the same rules read both. */
#pragma once

#include "connectors/formats/json.h"
#include "connectors/tables/row_change.h"

/* Remembers how recent lists of column names were bound. One thread at a time. */
struct json_row_reader;
struct json_row_reader *json_row_reader_create(void);
void json_row_reader_destroy(struct json_row_reader *reader);

/* The result lasts through one more call of either function. */
const struct table_binding *json_row_bind(struct json_row_reader *reader,
                                          const struct table_mapping *mapping,
                                          struct json_value object);

struct json_row {
    struct json_value object;
    struct json_value schema; /* Kafka Connect's for the object, or absent. */
    bool raw_ids;             /* Leaves ids and keys as they were sent. */
    bool may_wrap;            /* From MySQL, whose unsigned integers can arrive negative. */
};

/* *out lasts through one more call, so that a row can be held before and after a change. */
enum status json_row_read(struct json_row_reader *reader, const struct table_mapping *mapping,
                          struct json_row source, const struct table_row **out, struct error *err);

/* The value of a column by its place, as a binding gives it. */
struct json_value json_row_value(struct json_value object, int column);
