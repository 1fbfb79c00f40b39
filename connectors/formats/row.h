/* Turns changes to the rows of a database's tables into events. Private to this folder. */
#pragma once

#include "connectors/formats/decoding.h"

struct row_change {
    enum debezium_table table;
    struct json_value before; /* Whole, key only, or absent. */
    struct json_value after;  /* Absent on a delete. */
    bool is_update;
    bool is_echo;           /* A tombstone whose delete has gone before. */
    struct json_value time; /* When the database changed. */
};

/* By the part of `name` after its last dot, as in the topic "app.public.follows". */
bool row_table_by_name(const struct event_parser_options *options, struct text name,
                       enum debezium_table *out);
/* True when the row's columns fit one table and no other. */
bool row_table_by_columns(const struct event_parser_options *options, struct json_value row,
                          enum debezium_table *out);

/* True, a string other than "false" and its like, or a number other than 0. */
bool row_flag_is_set(struct json_value value);

enum status row_decode(struct decoding *in, const struct row_change *change, struct error *err);
