#include "tools/client/filter_options.h"

const struct command_option filter_options[] = {
    {.name = "require",
     .type = OPTION_LIST,
     .offset = offsetof(struct filter_options, require),
     .value = "ATTRIBUTE",
     .help = "Keep only accounts with this attribute; A,B means either"},
    {.name = "exclude",
     .type = OPTION_LIST,
     .offset = offsetof(struct filter_options, exclude),
     .value = "ATTRIBUTE",
     .help = "Leave out accounts with this attribute"},
    {.name = "without",
     .type = OPTION_LIST,
     .offset = offsetof(struct filter_options, without),
     .value = "ID",
     .help = "Leave out this account"},
    {.name = "active-within",
     .type = OPTION_STRING,
     .offset = offsetof(struct filter_options, active_within),
     .value = "DURATION",
     .help = "Keep only accounts that posted, followed or interacted this recently, as in 30d"},
    {0},
};

const struct command_option filter_options_with_defaults[] = {
    {.type = OPTION_GROUP, .group = filter_options},
    {.name = "defaults",
     .type = OPTION_STRING,
     .offset = offsetof(struct filter_options, defaults),
     .value = "BOOL",
     .choices = CHOICES("true", "false"),
     .help = "Apply the daemon's own filter settings too (default: true)"},
    {0},
};

void url_parameters(struct url *url, const char *name, struct string_list values) {
    for (size_t i = 0; i < values.count; i++) url_parameter(url, name, values.items[i]);
}

void url_filter(struct url *url, const struct filter_options *options) {
    url_parameters(url, "require", options->require);
    url_parameters(url, "exclude", options->exclude);
    url_parameters(url, "without", options->without);
    url_parameter(url, "active_within", options->active_within);
    url_parameter(url, "defaults", options->defaults);
}
