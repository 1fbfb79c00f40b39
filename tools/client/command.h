/* A command is one row: its name, help and table of options, which drive parsing, defaults, --help,
 * the manual page and shell completion. tools/client/commands/NAME.c exports NAME_command. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"
#include "core/base/text.h"

enum option_type {
    OPTION_FLAG,   /* bool; takes no value */
    OPTION_U32,    /* uint32_t, from min to max */
    OPTION_U64,    /* uint64_t, from min to max */
    OPTION_DOUBLE, /* double, from min to max */
    OPTION_STRING, /* const char *; NULL when absent */
    OPTION_CHOICE, /* An enum or unsigned: the index into `choices`; 0 when absent. */
    OPTION_LIST,   /* struct string_list: the option may be repeated */
    OPTION_GROUP,  /* The rows of `group`, whose struct lies at `offset`. */
};

struct string_list {
    const char **items;
    size_t count;
};

struct command_option {
    const char *name; /* Without the dashes. NULL if there is only a letter. */
    char letter;      /* Optional: -k */
    enum option_type type;
    size_t offset;        /* Into the command's struct of options, which starts zeroed. */
    const char *value;    /* What help calls the value. FILE and DIR complete as paths. */
    const char *fallback; /* The default, as it would be typed. Optional. */
    double min;
    double max;                 /* 0 means the type's own limit. */
    const char *const *choices; /* Ends with NULL. On a string or list, they are enforced too. */
    const struct command_option *group;
    const char *help; /* A phrase with a capital and no full stop. */
};

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Includes a shared table in a command's own. */
#define OPTIONS_FROM(table, options_type, member)                                                  \
    {.type = OPTION_GROUP, .group = (table), .offset = offsetof(options_type, member)}

/* Fills a struct string_list with each --set SECTION.KEY=VALUE, for config_load(). */
extern const struct command_option set_options[];

/* One run of a command. */
struct client {
    const void *options;     /* The command's filled struct. */
    struct string_list args; /* The words that are not options. */
    bool json;               /* --json */
    struct api *api;         /* Connects when first used. */
    bool misused;            /* Turns a failure's exit status from 1 to 2. */
};

/* For wrong usage that the table cannot see: `return usage_error(client, err, "...", ...);` */
#define usage_error(client, err, ...)                                                              \
    ((client)->misused = true, error_set(err, STATUS_INVALID, __VA_ARGS__))

enum { ARGS_UNLIMITED = 1 << 30 };

struct command {
    const char *name;
    const char *args; /* For help, as in "ID" or "FILE...". */
    unsigned min_args;
    unsigned max_args;
    const char *const *arg_choices; /* Optional: what the first word may be. Ends with NULL. */
    const char *summary;            /* One line, with a capital and no full stop. */
    const char *details;         /* Optional sentences. Help wraps them; "\n" ends a paragraph. */
    const char *const *examples; /* Optional whole command lines. Ends with NULL. */
    const struct command_option *options; /* Optional. Ends with a row of zeros. */
    size_t options_size;
    /* Results go to stdout, whose errors main() checks. A failure prints "cairn: MESSAGE". */
    enum status (*run)(struct client *client, struct error *err);
    const struct command *const *subcommands; /* In place of `run`. Ends with NULL. */
};

#define EXAMPLES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The program itself, with every command under it. */
extern const struct command root_command;
