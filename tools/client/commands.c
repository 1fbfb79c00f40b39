#include "tools/client/command.h"

#define COMMAND(name) extern const struct command name##_command;
#include "commands.def"
#undef COMMAND

static const struct command *const commands[] = {
#define COMMAND(name) &name##_command,
#include "commands.def"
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
