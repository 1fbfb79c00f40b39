#include "tools/client/view.h"

struct topics_options {
    const char *by;
    struct view_page page;
};

static const struct command_option options[] = {
    {.name = "by",
     .type = OPTION_STRING,
     .offset = offsetof(struct topics_options, by),
     .value = "WHAT",
     .fallback = "accounts",
     .choices = CHOICES("accounts", "trending"),
     .help = "Order by the accounts that post on a topic, or by recent posts and follows"},
    OPTIONS_FROM(view_page_options, struct topics_options, page),
    {0},
};

static enum status run_topics(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "TOPIC", .key = "topic"},
        {.heading = "ACCOUNTS", .key = "accounts", .align = ALIGN_RIGHT},
        {.heading = "SCORE", .key = "score", .align = ALIGN_RIGHT},
        {0}};
    const struct topics_options *given = client->options;
    struct url url = url_of("/v1/topics");
    url_parameter(&url, "by", given->by);
    return view_list(client, &url, &given->page, columns, err);
}

const struct command topics_command = {
    .name = "topics",
    .summary = "List the most used or the trending topics",
    .examples = EXAMPLES("cairn topics -k 20", "cairn topics --by trending"),
    .options = options,
    .options_size = sizeof(struct topics_options),
    .run = run_topics,
};
