#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/client/api.h"
#include "tools/client/command.h"
#include "tools/client/progress.h"

struct backup_download {
    FILE *file;
    const char *path;
    uint64_t bytes;
    struct progress_line progress;
};

static enum status write_failure(const char *path, struct error *err) {
    return error_set(err, STATUS_IO, "cannot write %s: %s", path, strerror(errno));
}

static enum status write_piece(void *context, struct text piece, struct error *err) {
    struct backup_download *download = context;
    if (fwrite(piece.data, 1, piece.length, download->file) != piece.length) {
        return write_failure(download->path, err);
    }
    download->bytes += piece.length;
    progress_update(&download->progress, download->bytes, download->bytes);
    return STATUS_OK;
}

static enum status fetch(struct client *client, struct backup_download *download,
                         struct error *err) {
    struct url url = url_of("/v1/backup");
    download->progress = progress_start("backing up", 0, "bytes");
    enum status st = api_send(client->api, "GET", &url, (struct text){0}, err);
    if (st == STATUS_OK) st = api_receive_stream(client->api, write_piece, download, err);
    progress_clear(&download->progress);
    url_free(&url);
    return st;
}

/* Through a temporary file, so that a failed backup never replaces a good one. */
static enum status fetch_to_file(struct client *client, struct backup_download *download,
                                 char *temporary, struct error *err) {
    int fd = mkostemp(temporary, O_CLOEXEC);
    download->file = fd < 0 ? NULL : fdopen(fd, "w");
    enum status st =
        download->file ? fetch(client, download, err) : write_failure(download->path, err);
    if (st == STATUS_OK &&
        (fflush(download->file) != 0 || fsync(fd) != 0 || rename(temporary, download->path) != 0)) {
        st = write_failure(download->path, err);
    }
    if (download->file) fclose(download->file);
    if (st != STATUS_OK && fd >= 0) unlink(temporary);
    return st;
}

static void report(const struct client *client, const struct backup_download *download) {
    if (client->json) {
        printf("{\"bytes\":%" PRIu64 "}\n", download->bytes);
    } else {
        printf("backed up %" PRIu64 " bytes to %s\n", download->bytes, download->path);
    }
}

static enum status run(struct client *client, struct error *err) {
    struct backup_download download = {.file = stdout, .path = client->args.items[0]};
    if (strcmp(download.path, "-") == 0) {
        if (isatty(STDOUT_FILENO))
            return usage_error(client, err, "a backup is not for a terminal");
        return fetch(client, &download, err);
    }
    struct stat existing;
    if (stat(download.path, &existing) == 0 && !S_ISREG(existing.st_mode)) {
        return usage_error(client, err, "%s is not a regular file; use - for a pipe",
                           download.path);
    }
    struct buffer temporary = {0};
    buffer_printf(&temporary, "%s.XXXXXX", download.path);
    enum status st = fetch_to_file(client, &download, (char *)buffer_string(&temporary), err);
    buffer_free(&temporary);
    if (st == STATUS_OK) report(client, &download);
    return st;
}

const struct command backup_command = {
    .name = "backup",
    .args = "FILE",
    .min_args = 1,
    .max_args = 1,
    .summary = "Save the running daemon's whole store as one archive",
    .details = "The archive holds every event acknowledged before the call, the Kafka offsets that "
               "go with them, and the stored results. Ingest and queries go on meanwhile. FILE is "
               "replaced only once the backup is whole; - writes to standard output.",
    .examples = EXAMPLES("cairn backup cairn.tar", "cairn backup - | zstd > cairn.tar.zst"),
    .run = run,
};
