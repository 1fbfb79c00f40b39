/* How a table is to be read: what its rows are, and what each column means. */
#pragma once

#include "connectors/files/options.h"
#include "connectors/files/record.h"
#include "connectors/formats/columns.h"

/* Start from layout_of(). */
struct layout {
    const struct file_options *options;
    enum file_content content;
    enum date_order date_order;
    int columns[COLUMN_ROLE_COUNT];
    int sign_column; /* An unexplained number, whose being negative would make a row no follow. */
    int deleted_column;    /* Set in a row that was deleted, but kept in its table. */
    bool is_json;          /* So no apostrophe guards a cell from a spreadsheet. */
    bool type_is_optional; /* Its column is "action" or the like, and may be empty. */
    bool numeric_users;
    bool has_row_ids;    /* Whether or not they are used as keys. */
    bool has_whole_keys; /* The column is row_key, so a value may be TABLE/KEY as in events. */

    char delimiter;
    size_t min_fields;
    size_t max_fields;
    uint64_t first_line; /* Titles, headers and the like lie above it. */
    uint64_t header_line;
    struct buffer header; /* The line as written, so that repeats of it can be skipped. */
    struct buffer names;  /* Of the columns, each followed by a NUL. */
    size_t name_count;
    struct text pair_names[2]; /* Of the user and the target, in a known header. Into `names`. */

    const char *convention; /* "Matrix Market", "KONECT" or NULL. */
    bool promises_rows;
    uint64_t promised_rows;
};

/* Borrows the options. No column has a meaning yet. */
struct layout layout_of(const struct file_options *options);
void layout_free(struct layout *layout);

static inline bool layout_has(const struct layout *layout, enum column_role role) {
    return layout->columns[role] != COLUMN_ABSENT;
}

/* Whether the cells are the header's names for the user and the target, in any letter case. */
static inline bool layout_names_pair(const struct layout *layout, struct text user,
                                     struct text target) {
    const struct text *names = layout->pair_names;
    return user.length == names[0].length && target.length == names[1].length && user.length > 0 &&
           text_is_any_case(user, names[0].data) && text_is_any_case(target, names[1].data);
}

bool layout_uses(const struct layout *layout, size_t column);

/* The flag that names the role's column, as typed, or NULL. */
const char *layout_flag(const struct layout *layout, enum column_role role);
bool layout_has_flags(const struct layout *layout);

/* Whether these could be the names of the columns: all that flags name, or else an account and
 * something to say about it. */
bool layout_fits_header(const struct layout *layout, const struct record *names);

/* Gives columns their roles: by the flags, then by `names`, which is NULL without a header. */
enum status layout_assign(struct layout *layout, const struct record *names, size_t width,
                          struct error *err);

/* Gives the user, and then the other side, the first free columns if they have none. */
void layout_assign_by_position(struct layout *layout, size_t width);

/* Decides the content, if it is still open, and checks that it has the columns that it needs. */
enum status layout_settle(struct layout *layout, struct error *err);

/* Refuses a settled layout that would take for follows what the file's name calls otherwise. */
enum status layout_check_file_name(const struct layout *layout, const char *path,
                                   struct error *err);

/* The first part of row keys. */
struct text layout_table(const struct layout *layout, enum event_type type);

/* For people: what the rows are, and which columns are used and ignored. */
void layout_describe(const struct layout *layout, struct buffer *out);
