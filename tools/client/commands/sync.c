#include "tools/client/terminal.h"
#include "tools/client/view.h"

struct sync_options {
    struct string_list wait;
};

static const struct command_option options[] = {
    {.name = "wait",
     .type = OPTION_LIST,
     .offset = offsetof(struct sync_options, wait),
     .value = "PARTS",
     .help = "Wait only for these of events, rank, recommend and communities, joined by commas"},
    {0},
};

static void show_sync(struct json_value reply) {
    printf("In sync at seq %s.\n", human_count(view_count(reply, "seq")).string);
}

static enum status run_sync(struct client *client, struct error *err) {
    const struct string_list *wait = &((const struct sync_options *)client->options)->wait;
    struct buffer parts = {0};
    for (size_t i = 0; i < wait->count; i++)
        buffer_printf(&parts, "%s%s", i ? "," : "", wait->items[i]);
    struct url url = url_of("/v1/sync");
    if (wait->count) url_parameter(&url, "wait", buffer_string(&parts));
    buffer_free(&parts);
    return view_blame_options(client, view_reply(client, "POST", &url, show_sync, err));
}

const struct command sync_command = {
    .name = "sync",
    .summary = "Wait until every result reflects all events so far",
    .details = "That includes the events that Kafka holds when the command starts. The daemon does "
               "the work at once, whatever its intervals and CPU budgets.",
    .examples = EXAMPLES("cairn sync", "cairn sync --wait events,rank --timeout 60"),
    .options = options,
    .options_size = sizeof(struct sync_options),
    .run = run_sync,
};
