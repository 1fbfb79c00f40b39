/* What the columns of a table mean, going by their names. Files and change streams share this. */
#pragma once

#include "connectors/columns/words.h"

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

enum { COLUMN_ABSENT = -1, COLUMN_MAX_NAMES = 256 };

struct column_map {
    int index[COLUMN_ROLE_COUNT]; /* Into the names, or COLUMN_ABSENT. */
    bool names_follows;           /* The names speak of followers or the followed. */
    bool names_blocks;
    bool names_deed;       /* The type's column is called "action" or the like. */
    bool names_accounts;   /* "following" stands beside followers, so both may be counts. */
    bool time_is_inferred; /* From a name such as "since", whose values may be no times. */
};

/* Where several names fit a role the most telling wins, so of user_id and follower_id the second is
 * the user, and the first then the target. Names past COLUMN_MAX_NAMES are not read. It takes some
 * microseconds a name, so keep the result for rows with the same names. */
struct column_map columns_by_words(const struct text *names, size_t count);

/* Whether a name with these words names accounts, on either side of a follow or on neither. */
bool words_name_accounts(unsigned words);
