#include <time.h>

#include "tools/client/view.h"

static void format_time(struct buffer *cell, struct json_value time_ms) {
    time_t seconds = (time_t)(view_count(time_ms, NULL) / 1000);
    struct tm parts;
    char text[32];
    if (gmtime_r(&seconds, &parts))
        buffer_append(cell, text, strftime(text, sizeof text, "%FT%TZ", &parts));
}

static enum status run_rejected(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "TIME", .key = "time_ms", .format = format_time},
        {.heading = "ORIGIN", .key = "origin"},
        {.heading = "REASON", .key = "reason"},
        {.heading = "MESSAGE", .key = "excerpt"},
        {0},
    };
    struct url url = url_of("/v1/rejected");
    return view_list(client, &url, client->options, columns, err);
}

const struct command rejected_command = {
    .name = "rejected",
    .summary = "List the latest invalid events, with origin and reason",
    .options = view_page_options,
    .options_size = sizeof(struct view_page),
    .run = run_rejected,
};
