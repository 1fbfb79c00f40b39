#include "tools/client/filter_options.h"
#include "tools/client/view.h"

struct similar_options {
    const char *by;
    struct filter_options filter;
    struct view_page page;
};

static const struct command_option similar_options[] = {
    {.name = "by",
     .type = OPTION_STRING,
     .offset = offsetof(struct similar_options, by),
     .value = "WHAT",
     .fallback = "followers",
     .choices = CHOICES("followers", "following"),
     .help = "Compare who follows the accounts, or whom they follow"},
    OPTIONS_FROM(filter_options_with_defaults, struct similar_options, filter),
    OPTIONS_FROM(view_page_options, struct similar_options, page),
    {0},
};

static enum status run_similar(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "ACCOUNT", .key = "account"},
        {.heading = "SHARED", .key = "shared", .align = ALIGN_RIGHT},
        {.heading = "SCORE", .key = "score", .align = ALIGN_RIGHT},
        {0}};
    const struct similar_options *options = client->options;
    struct url url = url_of_account(client->args.items[0], "/similar");
    url_parameter(&url, "by", options->by);
    url_filter(&url, &options->filter);
    return view_list(client, &url, &options->page, columns, err);
}

const struct command similar_command = {
    .name = "similar",
    .args = "ID",
    .min_args = 1,
    .max_args = 1,
    .summary = "List the accounts most like an account",
    .details =
        "SHARED counts the followers, or the followed accounts, that the two have in common. "
        "SCORE is 1 when they have exactly the same ones.",
    .examples = EXAMPLES("cairn similar ann", "cairn similar ann --by following -k 20"),
    .options = similar_options,
    .options_size = sizeof(struct similar_options),
    .run = run_similar,
};
