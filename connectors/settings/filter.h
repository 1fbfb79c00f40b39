/* The conditions that recommendations and similar accounts meet unless a request opts out. */
#pragma once

#include "connectors/config/config.h"
#include "core/base/buffer.h"

/* The longest `active_within`. */
#define FILTER_MAX_SECONDS (36500 * 86400.0)

struct filter_settings {
    const char *require;
    const char *exclude;
    const char *active_within;
    double unfollow_cooldown_seconds;
};

extern const struct config_table filter_config;

/* The same, parsed. */
struct filter_defaults {
    struct buffer require;        /* A line for each list of alternatives. */
    struct buffer exclude;        /* One list. */
    double active_within_seconds; /* 0 for no condition. */
    double unfollow_cooldown_seconds;
};

/* Free `out` whatever the outcome. */
enum status filter_defaults_parse(const struct filter_settings *settings,
                                  struct filter_defaults *out, struct error *err);
void filter_defaults_free(struct filter_defaults *defaults);

/* A positive duration such as 30d, in seconds. `name` is for the message. */
enum status filter_parse_duration(struct text written, const char *name, double *out,
                                  struct error *err);
