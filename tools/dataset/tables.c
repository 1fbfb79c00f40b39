#include "tools/dataset/tables.h"

#include <unistd.h>

#include "connectors/files/dump_reader.h"
#include "connectors/settings/feeds.h"
#include "connectors/system/clock.h"

enum { RETRY_PAUSE_MS = 200 };

static const struct config_table *const tables[] = {&table_config, NULL};

enum status tables_from_file(const char *path, struct config **out, struct error *err) {
    return config_load_part(tables, path, out, err);
}

/* Each item's settings go back to being "table.NAME.KEY=VALUE", or "debezium.follows_KEY=VALUE". */
static enum status load_reply(struct json_value reply, struct config **out, struct error *err) {
    struct buffer lines = {0};
    size_t count = 1;
    bool decodes = true;
    json_to_bool(json_get(reply, "decode_ids"), &decodes);
    buffer_printf(&lines, "debezium.decode_ids=%s%c", decodes ? "true" : "false", '\0');
    for (struct json_cursor item = json_walk(json_get(reply, "items")); json_next(&item);) {
        const char *name = json_text(json_get(item.value, "table")).data;
        const char *shorthand = json_text(json_get(item.value, "default")).data;
        if (shorthand[0]) {
            buffer_printf(&lines, "debezium.%s_table=%s%c", shorthand, name, '\0');
            count++;
        }
        for (struct json_cursor key = json_walk(json_get(item.value, "settings")); json_next(&key);
             count++) {
            buffer_printf(&lines, shorthand[0] ? "debezium.%s_" : "table.%s.",
                          shorthand[0] ? shorthand : name);
            buffer_printf(&lines, "%s=%s%c", key.key.data, json_text(key.value).data, '\0');
        }
    }
    const char **overrides = (const char **)mem_zeroed(count, sizeof(char *));
    for (size_t i = 0; i < count; i++)
        overrides[i] = i ? strchr(overrides[i - 1], '\0') + 1 : lines.data;
    enum status st = config_load(
        tables, (struct config_sources){.overrides = overrides, .override_count = count}, out, err);
    free((void *)overrides);
    buffer_free(&lines);
    return st == STATUS_OK ? st : error_context(err, st, "the daemon's tables");
}

enum status tables_from_daemon(struct api *api, uint32_t retry_seconds, struct config **out,
                               struct error *err) {
    struct url url = url_of("/v1/tables");
    struct text text;
    enum status st = api_get(api, &url, &text, err);
    for (double deadline = clock_seconds() + retry_seconds;
         st == STATUS_BUSY && clock_seconds() < deadline;) {
        usleep(RETRY_PAUSE_MS * 1000);
        st = api_get(api, &url, &text, err);
    }
    url_free(&url);
    if (st == STATUS_OK) {
        struct json_value reply;
        TRY(api_parse(api, text, &reply, err));
        return load_reply(reply, out, err);
    }
    return api_http_status(api) == 404 ? STATUS_OK : st;
}

enum status tables_apply(const struct config *config, struct file_options *options,
                         struct error *err) {
    const struct feed_settings *settings = config_values(config, &table_config);
    options->tables = &settings->tables;
    const struct table_mapping *mapping = NULL;
    TRY(dump_find_mapping(options, &mapping, err));
    /* Its file may be read without the mapping, and its name need not say what it holds. */
    if (mapping && mapping->event == TABLE_BLOCK && options->content == CONTENT_AUTO) {
        options->content = CONTENT_BLOCKS;
    }
    return STATUS_OK;
}
