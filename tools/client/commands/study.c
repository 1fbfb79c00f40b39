#include "tools/client/command.h"

extern const struct command warm_start_study;
extern const struct command landmarks_study;
extern const struct command communities_study;

static const struct command *const studies[] = {&warm_start_study, &landmarks_study,
                                                &communities_study, NULL};

const struct command study_command = {
    .name = "study",
    .summary = "Compare methods and settings on your own files",
    .details = "A study reads its files itself, and needs no daemon.",
    .subcommands = studies,
};
