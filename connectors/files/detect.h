/* Works out, from the first lines of a text that is not JSON, how it splits into rows and cells,
 * where its data starts, and its layout. */
#pragma once

#include "connectors/files/layout.h"
#include "connectors/files/lists.h"

struct table_form {
    char delimiter;
    struct buffer rule;              /* Of a printed table, whose columns have fixed widths. */
    struct adjacency_form adjacency; /* Its separators are set if the lines are adjacency lists. */
    size_t min_fields;
    size_t max_fields;
    uint64_t first_line; /* Titles, headers and the like lie above it. */
    uint64_t header_line;
    struct buffer header;      /* The line as written, so that repeats of it can be skipped. */
    struct text pair_names[2]; /* Of the user and the target, in a known header. */

    const char *convention; /* "Matrix Market", "KONECT" or NULL. */
    bool promises_rows;
    uint64_t promised_rows;
};

/* Whether the cells are the header's names for the user and the target, in any letter case. */
static inline bool form_names_pair(const struct table_form *form, struct text user,
                                   struct text target) {
    const struct text *names = form->pair_names;
    return user.length == names[0].length && target.length == names[1].length && user.length > 0 &&
           text_is_any_case(user, names[0].data) && text_is_any_case(target, names[1].data);
}

/* Fills in both; the form then borrows from the layout. `start` is the whole file if `ended`. A
 * failure sets *line, unless no one line is at fault. */
enum status table_detect(struct table_form *form, struct layout *layout, const char *path,
                         struct text start, bool ended, uint64_t *line, struct error *err);
