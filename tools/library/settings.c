#include "tools/library/settings.h"

#include <strings.h>

#include "connectors/config/ini_file.h"
#include "connectors/text/slice.h"
#include "tools/library/options.h"

static const struct config_table *const tables[] = {
    &rank_config, &landmark_config, &recommend_config, &community_config, &filter_config, NULL};

static bool same_key(struct text a, struct text b) {
    return a.length == b.length && strncasecmp(a.data, b.data, a.length) == 0;
}

/* NULL for a key that only a daemon uses. */
static const struct config_key *find_key(struct text name, const struct config_table **table) {
    for (size_t i = 0; tables[i]; i++) {
        for (const struct config_key *key = tables[i]->keys; key->name; key++) {
            *table = tables[i];
            if (same_key(name, text_of(key->name))) return key;
        }
    }
    return NULL;
}

struct setting_list {
    struct library_settings *settings;
    const char *const *options;
    char **items; /* As config_load() takes them. */
    size_t count;
    size_t capacity;
    struct buffer *replaced; /* By override: the stored value, with NULL data if there was none. */
};

static void add_setting(struct setting_list *list, struct text name, struct text value, bool used) {
    buffer_printf(&list->settings->stored, "%.*s = \"%.*s\"\n", TEXT_ARG(name), TEXT_ARG(value));
    if (!used) return;
    struct buffer item = {0};
    buffer_printf(&item, "%.*s=%.*s", TEXT_ARG(name), TEXT_ARG(value));
    MEM_RESERVE(list->items, list->capacity, list->count + 1);
    list->items[list->count++] = mem_copy_string(buffer_string(&item));
    buffer_free(&item);
}

/* The index-th option "set". Without an equals sign, the value's data is NULL. */
static bool get_override(const char *const *options, size_t index, struct text *name,
                         struct text *value) {
    struct text written;
    if (!options_get(options, "set", index, &written)) return false;
    bool has_value = memchr(written.data, '=', written.length) != NULL;
    *name = text_trim(text_take_until(&written, '='));
    *value = has_value ? text_trim(written) : (struct text){0};
    return true;
}

static enum status take_stored(void *context, struct text name, struct text value, unsigned line,
                               struct error *err) {
    (void)line;
    (void)err;
    struct setting_list *list = context;
    bool overridden = false;
    struct text other, unused;
    for (size_t i = 0; get_override(list->options, i, &other, &unused); i++) {
        if (!same_key(name, other)) continue;
        overridden = true;
        list->replaced[i].length = 0;
        buffer_add_text(&list->replaced[i], value);
        buffer_string(&list->replaced[i]);
    }
    const struct config_table *table = NULL;
    if (!overridden) add_setting(list, name, value, find_key(name, &table) != NULL);
    return STATUS_OK;
}

static enum status take_override(struct setting_list *list, struct text name, struct text value,
                                 const struct buffer *stored, struct error *err) {
    if (value.data == NULL || strpbrk(value.data, "\"\r\n")) {
        return error_set(err, STATUS_INVALID,
                         "the setting %s needs a value, on one line and without double quotes",
                         text_quote(name).string);
    }
    add_setting(list, name, value, true);
    const struct config_table *table = NULL;
    const struct config_key *key = find_key(name, &table);
    if (key == NULL) return STATUS_OK; /* config_load() names the nearest. */
    const char *before = stored->data ? stored->data : key->fallback;
    if (text_is(value, before ? before : "")) return STATUS_OK;
    list->settings->changed.rank |= table == &rank_config;
    list->settings->changed.landmarks |= table == &landmark_config;
    list->settings->changed.communities |= table == &community_config;
    return STATUS_OK;
}

enum status library_settings_load(struct text stored, const char *const *options,
                                  struct library_settings *out, struct error *err) {
    size_t override_count = 0;
    struct text name, value;
    while (get_override(options, override_count, &name, &value)) override_count++;
    struct setting_list list = {.settings = out,
                                .options = options,
                                .replaced = mem_zeroed(override_count, sizeof(struct buffer))};

    enum status st = ini_file_parse("the image's settings", stored, take_stored, &list, err);
    if (st != STATUS_OK) st = STATUS_CORRUPT;
    for (size_t i = 0; st == STATUS_OK && get_override(options, i, &name, &value); i++) {
        st = take_override(&list, name, value, &list.replaced[i], err);
    }
    if (st == STATUS_OK) {
        struct config_sources sources = {.overrides = (const char *const *)list.items,
                                         .override_count = list.count};
        st = config_load(tables, sources, &out->config, err);
    }
    for (size_t i = 0; i < list.count; i++) free(list.items[i]);
    for (size_t i = 0; i < override_count; i++) buffer_free(&list.replaced[i]);
    free(list.items);
    free(list.replaced);
    if (st != STATUS_OK) return st;

    out->rank = config_values(out->config, &rank_config);
    out->landmarks = config_values(out->config, &landmark_config);
    out->recommend = config_values(out->config, &recommend_config);
    out->communities = config_values(out->config, &community_config);
    TRY(filter_defaults_parse(config_values(out->config, &filter_config), &out->filter, err));
    return landmark_settings_taxonomy(out->landmarks, &out->taxonomy, err);
}

void library_settings_free(struct library_settings *settings) {
    filter_defaults_free(&settings->filter);
    taxonomy_destroy(settings->taxonomy);
    config_destroy(settings->config);
    buffer_free(&settings->stored);
}
