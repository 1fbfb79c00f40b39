/* JSON as a table: where in a document the rows are, and a row's members as names and cells. */
#pragma once

#include "connectors/files/sample.h"
#include "connectors/formats/json.h"

/* Start from {0}. The records point into the buffers. */
struct json_record {
    struct record names;
    struct sample_row cells;
    struct buffer
        keys; /* Equal for rows that have the same names, and lists under the same ones. */
    struct buffer text;
    /* Members that no cell can stand for, such as true or a list of objects. */
    enum json_kind odd[RECORD_MAX_FIELDS];
    bool is_export; /* Just the two strings that `cairn export follows` writes. */
};

/* Members of nested objects are named as "follower.id". A pair [a, b] is a user and a target, and a
 * lone id an account. In a map, the row's `key` is its user, and a list its targets. */
void json_record_read(struct json_record *row, struct text key, struct json_value value);
void json_record_free(struct json_record *row);

struct json_rows {
    struct json_value container; /* An array, or a map from accounts. */
    struct text key;             /* The one above the container; empty at the top. */
    bool undirected;
};

/* Finds the rows of a document that is one object: a map from accounts, a node-link graph, or a
 * wrapper around one list. Of two lists, `wanted` picks by the classes of words in its key. */
enum status json_rows_find(struct json_value root, unsigned wanted, struct json_rows *out,
                           struct error *err);
