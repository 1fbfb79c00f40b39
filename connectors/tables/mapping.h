/* What the rows of a database's tables mean: the [table.NAME] sections of the configuration. One
 * mapping serves a back-fill and the change stream after it, so that a row means the same in both.
 * A finished set never changes, and any thread may read it. */
#pragma once

#include "connectors/columns/names.h"
#include "connectors/tables/condition.h"

enum table_event {
    TABLE_FOLLOW,
    TABLE_BLOCK,
    TABLE_POST,
    TABLE_ACCOUNT,
    TABLE_FRIENDSHIP,
    TABLE_HIDE,
    TABLE_INTERACT,
    TABLE_EVENT_COUNT,
};

/* Each of the first four events has a default table: follows, blocks, posts and accounts. */
enum { TABLE_DEFAULT_COUNT = TABLE_ACCOUNT + 1 };

enum { TABLE_MAX_KEY_COLUMNS = 8, TABLE_MAX_FIELDS = 256, TABLE_MAX_NAME_BYTES = 128 };

/* A field is a place where a mapping reads a column. Those that hold ids come first. */
enum table_field {
    FIELD_KEY,
    FIELD_USER = FIELD_KEY + TABLE_MAX_KEY_COLUMNS,
    FIELD_TARGET,
    FIELD_TOPICS,
    FIELD_HASHTAGS_IN,
    FIELD_TIME,
    FIELD_UNTIL,
    FIELD_KIND,
    FIELD_DELETED,
    FIELD_ACTIVE,
    FIELD_POST_COUNT,
    FIELD_FIRST_OPERAND, /* The columns of conditions and attributes follow. */
};

/* A condition, or with none the value of one column. Its columns are the fields from `field` on. */
struct table_rule {
    char *name; /* Of an attribute. */
    struct condition *condition;
    size_t field;
};

struct table_setting {
    char *key;
    char *value;
};

struct table_mapping {
    char *name;         /* As written: [SCHEMA.]TABLE[*] */
    struct text schema; /* Both lie in `name`. */
    struct text table;
    bool is_prefix;
    bool is_shorthand; /* A default table, which the debezium.* keys describe. */
    enum table_event event;

    /* By field: NULL finds the column by its usual names, and "" reads none. */
    char *columns[TABLE_MAX_FIELDS];
    size_t field_count;
    struct table_rule where;
    struct table_rule *attributes;
    size_t attribute_count;

    struct table_setting *settings; /* As given, so that a client can build the same mapping. */
    size_t setting_count;
};

/* Start from {0}; add and set, then finish. */
struct table_set {
    struct table_mapping **items;
    size_t count;
    bool raw_ids; /* The operator has said that a stream's ids are not to be decoded. */
};

/* Finds the section of that name, or adds it. */
enum status table_set_section(struct table_set *set, struct text name, struct table_mapping **out,
                              struct error *err);
/* Adds a default table under that name, unless a section has taken its place: *out is then NULL. */
enum status table_set_shorthand(struct table_set *set, enum table_event event, struct text name,
                                struct table_mapping **out, struct error *err);
/* An empty value leaves the key unset. */
enum status table_mapping_set(struct table_mapping *mapping, const char *key, const char *value,
                              struct error *err);
/* Checks each mapping as a whole. */
enum status table_set_finish(struct table_set *set, struct error *err);
void table_set_free(struct table_set *set);

/* Makes a finished set of the default tables alone. */
void table_set_init_default(struct table_set *set);

const char *table_event_name(enum table_event event);
const char *table_default_name(enum table_event event);

static inline bool table_has_target(const struct table_mapping *mapping) {
    return mapping->event != TABLE_POST && mapping->event != TABLE_ACCOUNT;
}

struct table_name {
    struct text schema; /* Empty if unknown. */
    struct text table;
};

/* Of "TABLE", "SCHEMA.TABLE" or "PREFIX.SCHEMA.TABLE". */
struct table_name table_name_split(struct text name);

/* The most specific mapping that matches, in any letter case, or NULL. A name without a schema
 * matches a section that has one only if no other schema has such a section. */
const struct table_mapping *table_set_find(const struct table_set *set, struct table_name name);

/* Where a row has the columns that a mapping reads. */
struct table_binding {
    int columns[TABLE_MAX_FIELDS]; /* By field: an index into the names, or COLUMN_ABSENT. */
    struct column_map usual;       /* What the names that are not configured suggest. */
    bool has_one_topic;            /* Rather than a list. */
};

/* It takes some microseconds a name, so keep the result for rows with the same names. */
void table_bind(const struct table_mapping *mapping, const struct text *names, size_t count,
                struct table_binding *out);

/* Fails if a whole row would need a column that is absent, and names it. */
enum status table_binding_check(const struct table_mapping *mapping,
                                const struct table_binding *binding, struct error *err);

/* The key of a field before FIELD_FIRST_OPERAND, such as "user". */
const char *table_field_name(enum table_field field);
