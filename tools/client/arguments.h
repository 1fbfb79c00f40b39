/* Reads a command line against the tables of commands and options. */
#pragma once

#include "core/base/buffer.h"
#include "tools/client/command.h"

/* The options that every command takes, before or after its name. */
struct global_options {
    const char *server;
    const char *token_file;
    double timeout_seconds;
    bool json;
    bool help;
    bool version;
};
extern const struct command_option global_options[];

enum { OPTION_SET_MAX = 96 };

/* A table with its groups unfolded. */
struct option_set {
    struct placed_option {
        const struct command_option *option;
        size_t offset; /* From the start of the outermost struct. */
    } items[OPTION_SET_MAX];
    size_t count;
};

/* `table` may be NULL. */
struct option_set option_set_of(const struct command_option *table);

/* Its long form with dashes, or else its short one. */
struct quoted option_spelling(const struct command_option *option);

struct arguments {
    const struct command *command; /* The deepest one named so far, also after a failure. */
    struct buffer path;            /* Its words, as in "cairn study landmarks". */
    struct global_options global;
    void *options;
    struct string_list args;
};

/* Strings in the result point into `words`, which leaves out the program's name. Call
 * arguments_free() whatever the outcome. With --help or --version, nothing need be complete. */
enum status arguments_parse(const struct command *root, const char *const *words, size_t count,
                            struct arguments *out, struct error *err);
void arguments_free(struct arguments *arguments);
