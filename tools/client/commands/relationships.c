#include "connectors/formats/api_limits.h"
#include "tools/client/filter_options.h"
#include "tools/client/view.h"

struct relationships_options {
    struct string_list with;
};

static const struct command_option options[] = {
    {.name = "with",
     .type = OPTION_LIST,
     .offset = offsetof(struct relationships_options, with),
     .value = "ID",
     .help = "Another account, as if it were named after the first"},
    {0},
};

static enum status run_relationships(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "ACCOUNT", .key = "account"},
        {.heading = "YOU FOLLOW", .key = "you_follow"},
        {.heading = "FOLLOWS YOU", .key = "follows_you"},
        {.heading = "YOU BLOCK", .key = "you_block"},
        {.heading = "BLOCKS YOU", .key = "blocks_you"},
        {.heading = "HIDDEN", .key = "hidden"},
        {.heading = "FOLLOWED BY", .key = "followed_by_count", .align = ALIGN_RIGHT},
        {.heading = "AMONG THEM", .key = "followed_by"},
        {0}};
    const struct relationships_options *given = client->options;
    struct string_list others = {client->args.items + 1, client->args.count - 1};
    if (others.count + given->with.count == 0) {
        return usage_error(client, err, "name at least one other account");
    }
    struct url url = url_of_account(client->args.items[0], "/relationships");
    url_parameters(&url, "with", others);
    url_parameters(&url, "with", given->with);
    return view_list(client, &url, &(struct view_page){0}, columns, err);
}

const struct command relationships_command = {
    .name = "relationships",
    .args = "ID OTHER...",
    .min_args = 1,
    .max_args = 1 + API_MAX_RELATIONSHIPS,
    .summary = "Show how an account stands with others",
    .details = "\"You\" is the first account. FOLLOWED BY counts the accounts that it follows and "
               "that follow the other. Others that are unknown are left out.",
    .examples = EXAMPLES("cairn relationships ann bo cy"),
    .options = options,
    .options_size = sizeof(struct relationships_options),
    .run = run_relationships,
};
