/* Columns that say whether a row is in force: a status, or a flag such as deleted_at. Ignoring one
 * would load pending and ended follows as live ones. */
#pragma once

#include "connectors/files/sample.h"

enum { STATES_MAX_COLUMNS = 8 };

/* Start from {0}. */
struct state_columns {
    struct state_column {
        size_t column;
        enum state_kind {
            STATE_WORD,   /* accepted, pending, ... */
            STATE_LIVE,   /* Set in a row that is in force. */
            STATE_ENDED,  /* Set in a row that is not. */
            STATE_CLAIM,  /* Set in a row that is. What it means otherwise is unknown. */
            STATE_EXPIRY, /* Not set in a row that is. What it means otherwise is unknown. */
        } kind;
        char usual[16]; /* A word of the sample that means in force, which saves looking it up. */
    } items[STATES_MAX_COLUMNS];
    size_t count;
    bool of_blocks; /* The rows are blocks, so "blocked" is a state that is in force. */
};

/* Adds the column if its name, or failing that its values, show it to be one. */
void states_consider(struct state_columns *states, const struct body *body, size_t column,
                     struct text name);

enum row_state { ROW_IN_FORCE, ROW_LEFT_OUT, ROW_IN_DOUBT };

/* Sets *column to the one that decided, unless the row is in force. */
enum row_state states_judge(const struct state_columns *states, const struct record *row,
                            size_t *column);
