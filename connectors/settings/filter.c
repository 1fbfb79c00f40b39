#include "connectors/settings/filter.h"

#include "connectors/config/value.h"
#include "connectors/text/slice.h"
#include "core/filter/filter.h"

/* A setting cannot be repeated as a parameter can, so this joins the lists that must all hold. */
static const char AND[] = " AND ";

enum status filter_parse_duration(struct text written, const char *name, double *out,
                                  struct error *err) {
    const struct config_key key = {
        .name = name, .type = CONFIG_DURATION, .min = 1, .max = FILTER_MAX_SECONDS};
    return config_value_parse(&key, written, out, err);
}

/* Appends the list without the spaces around its commas, and checks it. */
static enum status add_list(struct text list, const char *name, size_t *named, struct buffer *out,
                            struct error *err) {
    size_t start = out->length;
    bool ends_in_comma = list.length > 0 && list.data[list.length - 1] == ',';
    while (list.length > 0) {
        buffer_add_text(out, text_trim(text_take_until(&list, ',')));
        if (list.length > 0 || ends_in_comma) buffer_add_char(out, ',');
    }
    return filter_check_attributes(text_after(buffer_text(out), start), name, named, err);
}

enum status filter_defaults_parse(const struct filter_settings *settings,
                                  struct filter_defaults *out, struct error *err) {
    *out =
        (struct filter_defaults){.unfollow_cooldown_seconds = settings->unfollow_cooldown_seconds};
    size_t named = 0;
    for (const char *rest = settings->require; *rest;) {
        const char *end = strstr(rest, AND);
        struct text list = end ? (struct text){rest, (size_t)(end - rest)} : text_of(rest);
        TRY(add_list(list, "recommend.require", &named, &out->require, err));
        buffer_add_char(&out->require, '\n');
        rest += list.length + (end ? strlen(AND) : 0);
    }
    if (*settings->exclude) {
        TRY(add_list(text_of(settings->exclude), "recommend.exclude", &named, &out->exclude, err));
    }
    if (*settings->active_within == '\0') return STATUS_OK;
    return filter_parse_duration(text_of(settings->active_within), "recommend.active_within",
                                 &out->active_within_seconds, err);
}

void filter_defaults_free(struct filter_defaults *defaults) {
    buffer_free(&defaults->require);
    buffer_free(&defaults->exclude);
}

static enum status check(const void *values, struct error *err) {
    struct filter_defaults defaults;
    enum status st = filter_defaults_parse(values, &defaults, err);
    filter_defaults_free(&defaults);
    return st;
}

static const struct config_key keys[] = {
    {.name = "recommend.require",
     .type = CONFIG_STRING,
     .offset = offsetof(struct filter_settings, require),
     .reloadable = true,
     .help = "Suggest only accounts with these attributes: A,B is either, and A AND B is both"},
    {.name = "recommend.exclude",
     .type = CONFIG_STRING,
     .offset = offsetof(struct filter_settings, exclude),
     .reloadable = true,
     .help = "Never suggest an account with one of these attributes, or name it as a reason"},
    {.name = "recommend.active_within",
     .type = CONFIG_STRING,
     .offset = offsetof(struct filter_settings, active_within),
     .reloadable = true,
     .help = "Suggest only accounts that posted, followed or interacted this recently, as in 30d"},
    {.name = "recommend.unfollow_cooldown",
     .type = CONFIG_DURATION,
     .offset = offsetof(struct filter_settings, unfollow_cooldown_seconds),
     .fallback = "30d",
     .max = 365 * 86400.0,
     .reloadable = true,
     .help = "How long the default method does not suggest an account that the asker unfollowed"},
    {0},
};

const struct config_table filter_config = {
    .keys = keys, .size = sizeof(struct filter_settings), .check = check};
