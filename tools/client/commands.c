#include "tools/client/command.h"

extern const struct command account_command;
extern const struct command backup_command;
extern const struct command communities_command;
extern const struct command eval_command;
extern const struct command export_command;
extern const struct command followers_command;
extern const struct command following_command;
extern const struct command generate_command;
extern const struct command landmarks_command;
extern const struct command load_command;
extern const struct command mock_broker_command;
extern const struct command produce_command;
extern const struct command rank_command;
extern const struct command recommend_command;
extern const struct command rejected_command;
extern const struct command relationships_command;
extern const struct command restore_command;
extern const struct command resume_command;
extern const struct command similar_command;
extern const struct command stats_command;
extern const struct command status_command;
extern const struct command study_command;
extern const struct command sync_command;
extern const struct command topics_command;

/* In the order of --help. */
static const struct command *const commands[] = {
    &status_command,
    &sync_command,
    &load_command,
    &produce_command,
    &account_command,
    &followers_command,
    &following_command,
    &relationships_command,
    &recommend_command,
    &similar_command,
    &rank_command,
    &topics_command,
    &communities_command,
    &stats_command,
    &landmarks_command,
    &rejected_command,
    &export_command,
    &backup_command,
    &restore_command,
    &resume_command,
    &eval_command,
    &study_command,
    &generate_command,
    &mock_broker_command,
    NULL,
};

const struct command root_command = {
    .name = "cairn",
    .summary = "Query, load and study a live social graph kept by cairnd",
    .details = "The exit status is 0 when the work is done, 1 when it failed, and 2 for wrong "
               "usage. Put -- before an id that starts with a dash.",
    .examples = EXAMPLES("cairn load follows.csv", "cairn status --watch",
                         "cairn recommend ann --topic jazz", "cairn --json rank -k 100"),
    .subcommands = commands,
};
