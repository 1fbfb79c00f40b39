/* Settings. Each part of the daemon describes its own in a table, which drives parsing, defaults,
 * validation and help. A loaded configuration never changes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

enum config_type {
    CONFIG_BOOL,     /* bool */
    CONFIG_U32,      /* uint32_t, from min to max */
    CONFIG_BYTES,    /* uint64_t, from min to max, written like 64MiB */
    CONFIG_DOUBLE,   /* double, from min to max */
    CONFIG_DURATION, /* double, in seconds, from min to max, written like 500ms, 60s, 5m, 1h, 7d */
    CONFIG_CHOICE,   /* An enum: the index into `choices`. */
    CONFIG_STRING,   /* const char *, never NULL */
    CONFIG_LIST,     /* struct config_list, written with commas */
    CONFIG_PREFIX,   /* struct config_pairs: every key that starts with `name`, such as "x." */
};

struct config_list {
    const char *const *items;
    size_t count;
};

/* KEY_file = PATH arrives as KEY with the contents of that file, so that secrets can be kept apart.
 */
struct config_pair {
    const char *key; /* Without the prefix. */
    const char *value;
};

struct config_pairs {
    const struct config_pair *items;
    size_t count;
};

/* For a prefix whose pairs describe something to be built, inside the table's struct, once all the
 * settings are in. Among such pairs, a key that ends in _file is like any other. */
struct config_builder {
    enum status (*build)(void *values, struct error *err);
    void (*release)(void *values); /* Called even if build() failed or never ran. */
};

struct config_key {
    const char *name;     /* "section.key" */
    size_t offset;        /* Into the table's struct. */
    const char *fallback; /* The default, as it would be written. NULL is empty. */
    double min;
    double max;
    enum config_type type;
    bool exclusive;             /* min and max themselves are not allowed. */
    bool reloadable;            /* Its owner applies it on SIGHUP; the rest need a restart. */
    const char *const *choices; /* Ends with NULL. */
    const struct config_builder *builder; /* Optional, for a prefix. */
    const char *help;
};

struct config_table {
    const struct config_key *keys; /* Ends with a row of zeros. */
    size_t size;                   /* Of the struct that the keys fill. */
    /* Optional: checks what single keys cannot, files that they name included. */
    enum status (*check)(const void *values, struct error *err);
};

struct config;

struct config_sources {
    const char *path;             /* An INI file, or NULL. */
    const char *const *overrides; /* "section.key=value", applied after the file. */
    size_t override_count;
};

/* `tables` ends with NULL, and is copied. */
enum status config_load(const struct config_table *const *tables, struct config_sources sources,
                        struct config **out, struct error *err);
/* Reads only the tables' own sections from a file that also has others. */
enum status config_load_part(const struct config_table *const *tables, const char *path,
                             struct config **out, struct error *err);
void config_destroy(struct config *config);

/* The filled struct of one of the tables, valid until config_destroy(). */
const void *config_values(const struct config *config, const struct config_table *table);

/* Whether one of the tables' keys has the same value in both. */
bool config_same(const struct config *a, const struct config *b, const struct config_table *table,
                 const struct config_key *key);
