/* cairnd's command line and environment. */
#pragma once

#include <stdio.h>

#include "connectors/config/config.h"

enum action { ACTION_SERVE, ACTION_CHECK_CONFIG, ACTION_VERSION, ACTION_HELP };

/* Start from {0}. */
struct daemon_arguments {
    enum action action;
    const char *config_path;
    char **overrides; /* "section.key=value", from the environment and then the flags. */
    size_t override_count;
    size_t override_capacity;
};

/* The caller frees `arguments` whatever the outcome. */
enum status daemon_arguments_parse(struct daemon_arguments *arguments, int count, char **words,
                                   struct error *err);
void daemon_arguments_free(struct daemon_arguments *arguments);

/* The flags, and every service's keys. */
void daemon_arguments_print_help(FILE *out);
