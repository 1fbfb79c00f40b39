/* How rows are to be read: what they are, and what each column means. */
#pragma once

#include "connectors/files/options.h"
#include "connectors/files/states.h"
#include "connectors/tables/columns.h"
#include "connectors/tables/condition.h"

/* Stands for the account that --user gives. */
enum { COLUMN_OWNER = RECORD_MAX_FIELDS };

/* Start from layout_of(). */
struct layout {
    const struct file_options *options;
    enum file_content content;
    enum date_order date_order;
    unsigned title_words; /* Of the file's name, its table, and the JSON key above its rows. */
    int columns[COLUMN_ROLE_COUNT];
    struct buffer names; /* Of the columns, each followed by a NUL. */
    size_t name_count;

    /* The account whose cells are lists, if `list_separators` is set. */
    enum column_role list_role;
    const char *list_separators;
    int followers_column; /* A second list, beside one of those followed. */

    struct condition *where; /* From --where, which takes the place of the states. */
    uint8_t where_columns[CONDITION_MAX_COLUMNS];
    struct state_columns states;
    int sign_column; /* An unexplained number, whose being negative would make a row no follow. */
    bool is_json;    /* So no apostrophe guards a cell from a spreadsheet. */
    bool is_export;  /* cairn wrote the rows, so a quoted id is exactly what it says. */
    bool type_is_optional; /* Its column is "action" or the like, and may be empty. */
    bool numeric_users;
    bool numeric_targets;
    bool has_row_ids;    /* Whether or not they are used as keys. */
    bool has_whole_keys; /* The column is row_key, so a value may be TABLE/KEY as in events. */
};

/* Borrows the options. No column has a meaning yet. */
struct layout layout_of(const struct file_options *options, unsigned title_words);
void layout_free(struct layout *layout);

static inline bool layout_has(const struct layout *layout, enum column_role role) {
    return layout->columns[role] != COLUMN_ABSENT;
}

bool layout_uses(const struct layout *layout, size_t column);

/* NUL-terminated, and empty without a header. */
struct text layout_column_name(const struct layout *layout, size_t column);
unsigned layout_column_words(const struct layout *layout, int column);
/* For messages: the name in quotes, or "column N". */
struct quoted layout_column_label(const struct layout *layout, size_t column);

/* Says that the column holds something other than accounts. */
enum status layout_refuse_values(const struct layout *layout, int column, const char *holds,
                                 struct error *err);

/* As in --NAME-column. */
const char *layout_role_name(enum column_role role);
/* The flag that names the role's column, as typed, or NULL. */
const char *layout_flag(const struct layout *layout, enum column_role role);
/* Whether that flag is given, and is not "none". */
bool layout_flag_picks(const struct layout *layout, enum column_role role);
bool layout_has_flags(const struct layout *layout);

/* Gives the user, and then the other side, the first free columns if they have none. */
void layout_assign_by_position(struct layout *layout, size_t width);

/* Decides the content, if it is still open, checks that it has the columns that it needs and that
 * these can hold accounts, and finds the lists and the states. */
enum status layout_settle(struct layout *layout, size_t width, const struct body *body,
                          struct error *err);

/* Refuses a settled layout that would take for follows what its title calls otherwise. */
enum status layout_check_title(const struct layout *layout, struct error *err);

/* The first part of row keys. */
struct text layout_table(const struct layout *layout, enum event_type type);

/* For people: what the rows are, and which of `width` columns are used and ignored. */
void layout_describe(const struct layout *layout, size_t width, struct buffer *out);
