/* The flags that narrow a list of accounts, for every command that prints one. */
#pragma once

#include "tools/client/api.h"
#include "tools/client/command.h"

struct filter_options {
    struct string_list require;
    struct string_list exclude;
    struct string_list without;
    const char *active_within;
    const char *defaults;
};

/* Both fill a struct filter_options. The second also has --defaults, for the routes to which the
 * daemon's recommend.* settings apply. */
extern const struct command_option filter_options[];
extern const struct command_option filter_options_with_defaults[];

void url_filter(struct url *url, const struct filter_options *options);

/* Repeats the parameter for each value. */
void url_parameters(struct url *url, const char *name, struct string_list values);
