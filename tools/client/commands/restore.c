#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "state/backup.h"
#include "tools/client/command.h"

struct restore_options {
    const char *data;
};

static enum status run(struct client *client, struct error *err) {
    const struct restore_options *options = client->options;
    const char *path = client->args.items[0];
    if (options->data == NULL) return usage_error(client, err, "restore needs --data DIR");
    bool piped = strcmp(path, "-") == 0;
    int fd = piped ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (piped) path = "standard input";
    if (fd < 0) return error_set(err, STATUS_IO, "cannot open %s: %s", path, strerror(errno));
    enum status st = backup_restore(fd, options->data, err);
    close(fd);
    if (st != STATUS_OK) return error_context(err, st, "cannot restore %s", path);
    if (!client->json) printf("restored %s into %s\n", path, options->data);
    return STATUS_OK;
}

static const struct command_option options[] = {
    {.name = "data",
     .type = OPTION_STRING,
     .offset = offsetof(struct restore_options, data),
     .value = "DIR",
     .help = "The new store's directory, which must be empty or missing"},
    {0},
};

const struct command restore_command = {
    .name = "restore",
    .args = "FILE",
    .min_args = 1,
    .max_args = 1,
    .summary = "Make a new store from a backup",
    .details = "It needs no daemon. Every file is checked against its checksum, and a damaged "
               "archive leaves DIR empty. If it is interrupted, run it again. FILE may be "
               "compressed with gzip or zstd; - reads "
               "standard input. Run it as the user that the daemon runs as.",
    .examples = EXAMPLES("sudo -u cairn cairn restore - --data /var/lib/cairn < cairn.tar"),
    .options = options,
    .options_size = sizeof(struct restore_options),
    .run = run,
};
