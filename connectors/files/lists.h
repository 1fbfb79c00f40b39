/* Several accounts in one cell, and adjacency lists: lines of an account and those it follows. */
#pragma once

#include "connectors/files/sample.h"

/* Start from list_of(). */
struct list_cursor {
    struct text rest;
    const char *separators;
    struct text item; /* Trimmed, and without its quotes. */
};

/* In brackets, as JSON, Python and PostgreSQL write a list. */
bool list_is_bracketed(struct text cell);

/* A list in brackets has commas, or else blanks, whatever `separators` says. */
struct list_cursor list_of(struct text cell, const char *separators);
bool list_next(struct list_cursor *list);

/* The separators of the lists that a column holds, or NULL if its cells are single ids. `other` is
 * the column of the other account, and `is_plural` says that the name leads one to expect lists. */
const char *list_find_separators(const struct body *body, size_t column, size_t other,
                                 bool is_plural);

struct adjacency_form {
    const char *arrow; /* What follows the first account, as in "ann: bo cy". May be NULL. */
    const char *separators;
};

/* Makes a whole line into two fields: the account, and its list. */
void adjacency_split(struct adjacency_form form, struct record *line);

enum adjacency_verdict { ADJACENCY_NO, ADJACENCY_PERHAPS, ADJACENCY_YES };

/* Judges whole lines, and sets *form to the way to read them if they are adjacency lists.
 * `delimiter` is the one that a table would have, and 0 to look only for an arrow. */
enum adjacency_verdict adjacency_detect(const struct body *lines, char delimiter,
                                        struct adjacency_form *form);
