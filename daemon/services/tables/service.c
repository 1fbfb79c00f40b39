/* Shows the table mappings, so that a client can read a dump as the daemon reads the stream. */
#include "daemon/app/service.h"

#include "connectors/settings/feeds.h"
#include "daemon/app/app.h"
#include "state/store.h"

static enum status handle_tables(struct call *call, struct error *err) {
    (void)err;
    const struct feed_settings *settings = config_values(call->app->config, &feed_config);
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    bool began_as_format_1 = store_began_as_format_1(call->app->store);
    bool raw_ids = settings->tables.raw_ids ||
                   feed_parser_options(call->app->config, began_as_format_1).raw_ids;
    json_put_bool(json, "decode_ids", !raw_ids);
    json_open_array(json, "items");
    for (size_t i = 0; i < settings->tables.count; i++) {
        const struct table_mapping *mapping = settings->tables.items[i];
        json_open_object(json, NULL);
        json_put_string(json, "table", mapping->name);
        json_put_string(json, "event", table_event_name(mapping->event));
        json_put_string(json, "default",
                        mapping->is_shorthand ? table_default_name(mapping->event) : NULL);
        json_open_object(json, "settings");
        for (size_t at = 0; at < mapping->setting_count; at++) {
            json_put_string(json, mapping->settings[at].key, mapping->settings[at].value);
        }
        json_close_object(json);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
    return STATUS_OK;
}

static const struct route routes[] = {
    {.method = "GET", .path = "/v1/tables", .handle = handle_tables},
    {0},
};

const struct service tables_service = {.routes = routes};
