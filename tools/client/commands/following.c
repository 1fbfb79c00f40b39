#include "tools/client/view.h"

static enum status run_following(struct client *client, struct error *err) {
    static const struct view_column columns[] = {{.heading = "", .key = "account"}, {0}};
    struct url url = url_of_account(client->args.items[0], "/following");
    return view_list(client, &url, client->options, columns, err);
}

const struct command following_command = {
    .name = "following",
    .args = "ID",
    .min_args = 1,
    .max_args = 1,
    .summary = "List the accounts that an account follows",
    .examples = EXAMPLES("cairn following ann -k 50", "cairn following ann --all"),
    .options = view_page_options,
    .options_size = sizeof(struct view_page),
    .run = run_following,
};
