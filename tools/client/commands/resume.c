#include "tools/client/view.h"

struct resume_options {
    const char *from;
};

static const struct command_option options[] = {
    {.name = "from",
     .type = OPTION_STRING,
     .offset = offsetof(struct resume_options, from),
     .value = "WHERE",
     .fallback = "earliest",
     .choices = CHOICES("earliest", "nearest", "latest"),
     .help = "Where to go on in the partitions whose offsets were lost"},
    {0},
};

static void show_moves(struct json_value reply) {
    static const struct view_column columns[] = {
        {.heading = "TOPIC", .key = "topic"},
        {.heading = "PARTITION", .key = "partition", .align = ALIGN_RIGHT},
        {.heading = "WAS AT", .key = "from", .align = ALIGN_RIGHT},
        {.heading = "GOES ON AT", .key = "to", .align = ALIGN_RIGHT},
        {0},
    };
    struct json_value moves = json_get(reply, "items");
    if (json_length(moves)) view_print_items(moves, columns);
    printf("Ingest has resumed.\n");
}

static enum status run_resume(struct client *client, struct error *err) {
    struct url url = url_of("/v1/kafka/resume");
    url_parameter(&url, "from", ((const struct resume_options *)client->options)->from);
    return view_reply(client, "POST", &url, show_moves, err);
}

const struct command resume_command = {
    .name = "resume",
    .summary = "Go on reading Kafka after its stored offsets were lost",
    .details = "Ingest stops, across restarts too, when Kafka no longer holds the events that come "
               "next or a topic has been recreated. Resuming accepts that those events are lost.\n"
               "earliest reads all that Kafka still has. nearest stays as close to the stored "
               "offsets as it can, which suits a log that has only lost its tail. latest reads new "
               "events only.\n"
               "While ingest runs, it clears the warning that compaction may have removed deletes.",
    .examples = EXAMPLES("cairn resume", "cairn resume --from nearest"),
    .options = options,
    .options_size = sizeof(struct resume_options),
    .run = run_resume,
};
