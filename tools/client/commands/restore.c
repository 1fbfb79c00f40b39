#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "connectors/system/clock.h"
#include "connectors/system/thread.h"
#include "state/backup.h"
#include "state/store_image.h"
#include "tools/client/command.h"

struct restore_options {
    const char *data;
    const char *results;
};

static enum status restore_backup(const char *path, const char *directory, struct error *err) {
    bool piped = strcmp(path, "-") == 0;
    int fd = piped ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (piped) path = "standard input";
    if (fd < 0) return error_set(err, STATUS_IO, "cannot open %s: %s", path, strerror(errno));
    enum status st = backup_restore(fd, directory, err);
    close(fd);
    return st == STATUS_OK ? st : error_context(err, st, "cannot restore %s", path);
}

static enum status restore_image(const char *path, const struct restore_options *options,
                                 struct error *err) {
    struct image_options opening = {.results = options->results,
                                    .control.threads =
                                        MIN(thread_processor_count(), CONTROL_MAX_THREADS)};
    struct image *image = NULL;
    TRY(image_open(path, &opening, &image, err));
    enum status st = store_restore_image(image, options->data, clock_wall_ms(), err);
    image_close(image);
    return st == STATUS_OK ? st : error_context(err, st, "cannot restore %s", path);
}

static enum status run(struct client *client, struct error *err) {
    const struct restore_options *options = client->options;
    const char *path = client->args.items[0];
    if (options->data == NULL) return usage_error(client, err, "restore needs --data DIR");
    bool piped = strcmp(path, "-") == 0;
    struct stat info;
    bool is_image = !piped && stat(path, &info) == 0 && S_ISDIR(info.st_mode);
    if (options->results && !is_image) {
        return usage_error(client, err, "--results goes only with an image, which is a directory");
    }
    TRY(is_image ? restore_image(path, options, err) : restore_backup(path, options->data, err));
    if (!client->json)
        printf("restored %s into %s\n", piped ? "standard input" : path, options->data);
    return STATUS_OK;
}

static const struct command_option options[] = {
    {.name = "data",
     .type = OPTION_STRING,
     .offset = offsetof(struct restore_options, data),
     .value = "DIR",
     .help = "The new store's directory, which must be empty or missing"},
    {.name = "results",
     .type = OPTION_STRING,
     .offset = offsetof(struct restore_options, results),
     .value = "DIR",
     .help = "Results of the image that lie outside its own directory"},
    {0},
};

const struct command restore_command = {
    .name = "restore",
    .args = "FILE|IMAGE",
    .min_args = 1,
    .max_args = 1,
    .summary = "Make a new store from a backup or an image",
    .details = "It needs no daemon. Every file is checked against its checksum, and a damaged "
               "archive or image leaves DIR empty. If it is interrupted, run it again. FILE may be "
               "compressed with gzip or zstd; - reads "
               "standard input. Run it as the user that the daemon runs as.",
    .examples = EXAMPLES("sudo -u cairn cairn restore - --data /var/lib/cairn < cairn.tar",
                         "cairn restore graph --data store"),
    .options = options,
    .options_size = sizeof(struct restore_options),
    .run = run,
};
