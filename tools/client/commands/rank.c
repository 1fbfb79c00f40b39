#include "tools/client/filter_options.h"
#include "tools/client/view.h"

struct rank_options {
    const char *method;
    const char *topic;
    const char *root;
    const char *parents;
    bool refine;
    struct filter_options filter;
    struct view_page page;
};

static const struct command_option rank_options[] = {
    {.name = "method",
     .type = OPTION_STRING,
     .offset = offsetof(struct rank_options, method),
     .value = "M",
     .choices = CHOICES("pagerank", "trust", "trending", "suspicious", "hits-authority", "hits-hub",
                        "authority", "twitterrank"),
     .help = "How to rank; pagerank by default, or authority with a topic"},
    {.name = "topic",
     .type = OPTION_STRING,
     .offset = offsetof(struct rank_options, topic),
     .value = "T",
     .help = "Rank on this topic"},
    {.name = "root",
     .type = OPTION_STRING,
     .offset = offsetof(struct rank_options, root),
     .value = "N",
     .help = "For HITS on a topic: how many of its leading accounts to start from (200)"},
    {.name = "parents",
     .type = OPTION_STRING,
     .offset = offsetof(struct rank_options, parents),
     .value = "N",
     .help = "For HITS on a topic: the most followers to take for each of those (50)"},
    {.name = "refine",
     .type = OPTION_FLAG,
     .offset = offsetof(struct rank_options, refine),
     .help = "For HITS on a topic: one vote for each community, and no accounts off the topic"},
    OPTIONS_FROM(filter_options, struct rank_options, filter),
    OPTIONS_FROM(view_page_options, struct rank_options, page),
    {0},
};

static enum status run_rank(struct client *client, struct error *err) {
    const struct rank_options *options = client->options;
    bool suspicious = options->method && text_is(text_of(options->method), "suspicious");
    const struct view_column columns[] = {
        {.heading = "ACCOUNT", .key = "account"},
        {.heading = "SCORE", .key = "score", .align = ALIGN_RIGHT},
        {.heading = suspicious ? "FOLLOWERS" : NULL, .key = "followers", .align = ALIGN_RIGHT},
        {0}};
    const char *usual_method = options->topic ? "authority" : NULL;
    struct url url = url_of("/v1/rank");
    url_parameter(&url, "method", options->method ? options->method : usual_method);
    url_parameter(&url, "topic", options->topic);
    url_parameter(&url, "root", options->root);
    url_parameter(&url, "parents", options->parents);
    url_parameter(&url, "refine", options->refine ? "true" : NULL);
    url_filter(&url, &options->filter);
    return view_list(client, &url, &options->page, columns, err);
}

const struct command rank_command = {
    .name = "rank",
    .summary = "List the leading accounts, overall or on a topic",
    .details = "pagerank, trust and trending are kept up to date in the background. The other "
               "methods are computed when asked for, and cached. authority and twitterrank need a "
               "topic; trending and HITS work with or without one. suspicious lists accounts whose "
               "followers are many and untrusted.",
    .examples = EXAMPLES("cairn rank -k 20", "cairn rank --topic jazz",
                         "cairn rank --method trending --exclude bot",
                         "cairn rank --method hits-hub --topic jazz --refine"),
    .options = rank_options,
    .options_size = sizeof(struct rank_options),
    .run = run_rank,
};
