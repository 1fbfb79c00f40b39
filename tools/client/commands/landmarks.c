#include "tools/client/view.h"

static enum status run_landmarks(struct client *client, struct error *err) {
    static const struct view_column columns[] = {
        {.heading = "ACCOUNT", .key = "account"},
        {.heading = "FOLLOWERS", .key = "followers", .align = ALIGN_RIGHT},
        {.heading = "BUILT AT", .key = "seq", .align = ALIGN_RIGHT},
        {.heading = "STALE", .key = "stale"},
        {.heading = "DRIFT", .key = "drift", .align = ALIGN_RIGHT},
        {.heading = "REFRESHES", .key = "refreshes", .align = ALIGN_RIGHT},
        {.heading = "BYTES", .key = "bytes", .align = ALIGN_RIGHT},
        {0},
    };
    struct url url = url_of("/v1/landmarks");
    return view_list(client, &url, client->options, columns, err);
}

const struct command landmarks_command = {
    .name = "landmarks",
    .summary = "List the landmarks, and how fresh their lists are",
    .details = "A landmark is an account whose TR scores are kept in lists, so that a query that "
               "meets it need not explore past it. It is stale from when an event affects it until "
               "its lists are rebuilt; the most drifted are rebuilt first.",
    .examples = EXAMPLES("cairn landmarks --all"),
    .options = view_page_options,
    .options_size = sizeof(struct view_page),
    .run = run_landmarks,
};
