/* What the columns of a table mean, going by their names. Files and change streams share this. */
#pragma once

#include "connectors/formats/slice.h"
#include "core/event/event.h"

enum column_role {
    COLUMN_USER,
    COLUMN_TARGET,
    COLUMN_TOPIC,  /* One topic. */
    COLUMN_TOPICS, /* A list of them. */
    COLUMN_TYPE,
    COLUMN_COUNT,
    COLUMN_TIME,
    COLUMN_ROW_KEY,
    COLUMN_ROLE_COUNT,
};

enum { COLUMN_ABSENT = -1 };

struct column_map {
    int index[COLUMN_ROLE_COUNT]; /* Into the names, or COLUMN_ABSENT. */
    bool names_follows;           /* The names speak of followers or the followed. */
    bool names_blocks;
    bool names_deed;     /* The type's column is called "action" or the like. */
    bool names_accounts; /* "following" stands beside followers, so both are counts. */
};

/* Ignores letter case, separators and a final "id". Where several names fit a role the most telling
 * wins, so of user_id and follower_id the second is the user, and the first then the target. */
struct column_map columns_find(const struct text *names, size_t count);

/* The first with just that name, in any letter case, or COLUMN_ABSENT. */
int columns_named(const struct text *names, size_t count, const char *wanted);

/* Reads a type column's value, in any letter case. */
bool column_to_event_type(struct text value, enum event_type *out);

/* Keeps "TABLE/KEY" in the batch. A back-fill and the change stream that follows it must agree on
 * both parts. Fails on an empty key, or a result over EVENT_MAX_ROW_KEY_BYTES. */
enum status row_key_keep(struct event_batch *batch, struct text table, struct text key,
                         struct event_text *out, struct error *err);
