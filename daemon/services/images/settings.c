#include "daemon/services/images/settings.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>

#include "connectors/config/ini_file.h"
#include "connectors/config/value.h"
#include "connectors/settings/communities.h"
#include "connectors/settings/filter.h"
#include "connectors/settings/landmarks.h"
#include "connectors/settings/rank.h"
#include "connectors/settings/recommend.h"
#include "connectors/settings/store.h"
#include "connectors/system/log.h"

static const struct config_table *const tables[] = {
    &filter_config, &recommend_config, &landmark_config,
    &rank_config,   &community_config, &store_config,
};

/* The rest say where things are kept, or how soon results follow the graph. */
static bool shapes_answers(const struct config_key *key) {
    static const char *const others[] = {"store.",   "jobs.",       ".cpu_share",
                                         ".max_age", ".cache_size", ".interval"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        if (strstr(key->name, others[i])) return false;
    }
    return key->type != CONFIG_PREFIX;
}

/* With as few digits as read back exactly. */
static void add_real(struct buffer *out, double value) {
    char digits[32];
    for (int precision = DBL_DIG; precision <= DBL_DECIMAL_DIG; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, value);
        if (strtod(digits, NULL) == value) break;
    }
    buffer_add_string(out, digits);
}

static void add_value(struct buffer *out, const struct config_key *key, const void *field) {
    const struct config_list *list = field;
    switch (key->type) {
    case CONFIG_BOOL: buffer_add_string(out, *(const bool *)field ? "true" : "false"); break;
    case CONFIG_U32: buffer_add_decimal(out, *(const uint32_t *)field); break;
    case CONFIG_BYTES: buffer_add_decimal(out, *(const uint64_t *)field); break;
    case CONFIG_CHOICE: buffer_add_string(out, key->choices[*(const uint32_t *)field]); break;
    case CONFIG_STRING: buffer_add_string(out, *(const char *const *)field); break;
    case CONFIG_LIST:
        for (size_t i = 0; i < list->count; i++) {
            buffer_printf(out, "%s%s", i ? "," : "", list->items[i]);
        }
        break;
    default:
        add_real(out, *(const double *)field);
        if (key->type == CONFIG_DURATION) buffer_add_char(out, 's');
    }
}

static const void *field_of(const struct config *config, const struct config_table *table,
                            const struct config_key *key) {
    return (const char *)config_values(config, table) + key->offset;
}

static bool is_text(const struct config_key *key) {
    return key->type == CONFIG_STRING || key->type == CONFIG_LIST;
}

void image_settings_write(const struct config *at_start, const struct config *latest,
                          struct buffer *out) {
    struct buffer value = {0};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct config_key *key = tables[i]->keys; key->name; key++) {
            if (!shapes_answers(key)) continue;
            value.length = 0;
            add_value(&value, key, field_of(key->reloadable ? latest : at_start, tables[i], key));
            const char *written = buffer_string(&value);
            /* The syntax has no escapes, so it cannot hold a line break. */
            if (strpbrk(written, "\r\n")) continue;
            const char *quote = !is_text(key) ? "" : strchr(written, '"') ? "'" : "\"";
            buffer_printf(out, "%s = %s%s%s\n", key->name, quote, written, quote);
        }
    }
    buffer_free(&value);
}

static void compare_value(const struct config_key *key, const void *field, struct text theirs) {
    union {
        bool flag;
        uint32_t small;
        uint64_t large;
        double real;
    } parsed;
    struct error unused;
    struct buffer ours = {0};
    add_value(&ours, key, field);
    bool same = is_text(key) ? text_equal(theirs, buffer_text(&ours))
                             : config_value_parse(key, theirs, &parsed, &unused) == STATUS_OK &&
                                   config_value_equal(key, &parsed, field);
    if (!same) {
        log_warning("%s is %s here and was %s for the image, so answers may differ", key->name,
                    text_quote(buffer_text(&ours)).string, text_quote(theirs).string);
    }
    buffer_free(&ours);
}

static enum status compare_line(void *config, struct text name, struct text value, unsigned line,
                                struct error *err) {
    (void)line, (void)err;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct config_key *key = tables[i]->keys; key->name; key++) {
            if (text_is(name, key->name) && shapes_answers(key))
                compare_value(key, field_of(config, tables[i], key), value);
        }
    }
    return STATUS_OK;
}

void image_settings_compare(struct text settings, const struct config *config) {
    struct error err;
    if (settings.length > 0 && ini_file_parse("the image's settings", settings, compare_line,
                                              (void *)config, &err) != STATUS_OK) {
        log_warning("%s", err.text);
    }
}
