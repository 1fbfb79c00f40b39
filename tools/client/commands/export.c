#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "state/image_receiver.h"
#include "tools/client/progress.h"
#include "tools/client/view.h"

struct export_options {
    const char *format;
    const char *account;
};

static const struct command_option options[] = {
    {.name = "format",
     .type = OPTION_STRING,
     .offset = offsetof(struct export_options, format),
     .value = "FORMAT",
     .fallback = "jsonl",
     .choices = CHOICES("jsonl", "csv"),
     .help = "How to write the rows"},
    {.name = "account",
     .type = OPTION_STRING,
     .offset = offsetof(struct export_options, account),
     .value = "ID",
     .help = "With events: only what is stored of this account's own doing"},
    {0},
};

struct download {
    struct progress_line progress;
    uint64_t lines;
};

static enum status write_piece(void *context, struct text piece, struct error *err) {
    struct download *download = context;
    if (fwrite(piece.data, 1, piece.length, stdout) != piece.length) {
        return error_set(err, STATUS_IO, "cannot write the output: %s", strerror(errno));
    }
    if (download->progress.live) {
        for (size_t i = 0; i < piece.length; i++) download->lines += piece.data[i] == '\n';
        progress_update(&download->progress, 0, download->lines);
    }
    return STATUS_OK;
}

struct image_download {
    struct image_receiver *receiver;
    struct progress_line progress;
    uint64_t bytes;
};

static enum status write_image_piece(void *context, struct text piece, struct error *err) {
    struct image_download *download = context;
    download->bytes += piece.length;
    progress_update(&download->progress, download->bytes, download->bytes);
    return image_receiver_add(download->receiver, piece, err);
}

static enum status export_image(struct client *client, const char *directory, struct error *err) {
    struct image_download download = {0};
    TRY(image_receiver_open(directory, &download.receiver, err));
    download.progress = progress_start("Exporting", 0, "bytes");
    struct url url = url_of("/v1/export/image");
    enum status st = api_send(client->api, "GET", &url, text_of(""), err);
    url_free(&url);
    if (st == STATUS_OK) st = api_receive_stream(client->api, write_image_piece, &download, err);
    progress_clear(&download.progress);
    TRY(image_receiver_close(download.receiver, st, err));
    if (client->json) {
        printf("{\"bytes\":%" PRIu64 "}\n", download.bytes);
    } else {
        printf("exported %" PRIu64 " bytes to %s\n", download.bytes, directory);
    }
    return STATUS_OK;
}

static enum status run_export(struct client *client, struct error *err) {
    const char *what = client->args.items[0];
    const char *format = ((const struct export_options *)client->options)->format;
    bool is_image = strcmp(what, "image") == 0;
    if (strcmp(format, "csv") == 0 && (client->json || is_image || strcmp(what, "events") == 0)) {
        return usage_error(client, err, "--format csv does not go with %s",
                           client->json ? "--json" : what);
    }
    const char *account = ((const struct export_options *)client->options)->account;
    if (account && strcmp(what, "events") != 0) {
        return usage_error(client, err, "--account goes only with events");
    }
    if (is_image && (client->args.count < 2 || strcmp(client->args.items[1], "-") == 0)) {
        return usage_error(client, err, "export image needs a directory to write to");
    }
    if (is_image) return export_image(client, client->args.items[1], err);
    if (client->args.count > 1) {
        return usage_error(client, err, "export %s writes to stdout, and takes no directory", what);
    }
    struct url url = url_of("/v1/export");
    url_segment(&url, what);
    url_parameter(&url, "format", format);
    if (account) url_parameter(&url, "account", account);
    enum status st = api_send(client->api, "GET", &url, text_of(""), err);
    url_free(&url);

    struct download download = {.progress = progress_start("Exporting", 0, "lines")};
    download.progress.live &= !isatty(STDOUT_FILENO);
    if (st == STATUS_OK) st = api_receive_stream(client->api, write_piece, &download, err);
    progress_clear(&download.progress);
    return st;
}

const struct command export_command = {
    .name = "export",
    .args = "follows|accounts|topics|events|image [DIR]",
    .min_args = 1,
    .max_args = 2,
    .arg_choices = CHOICES("follows", "accounts", "topics", "events", "image"),
    .summary = "Write one consistent state of the graph to stdout, or an image of it to DIR",
    .details =
        "The events export is a stream that rebuilds the whole state in an empty daemon. CSV "
        "is safe to open in a spreadsheet. An export that is cut short exits with 1.\n"
        "An image holds the graph, its results, the Kafka offsets and the row keys, for Python, "
        "Spark and cairn restore. DIR must be empty or missing.",
    .examples = EXAMPLES("cairn export follows --format csv > follows.csv",
                         "cairn export events --account ann > ann.jsonl",
                         "cairn export events | cairn --server unix:new.sock load -",
                         "cairn export image graph"),
    .options = options,
    .options_size = sizeof(struct export_options),
    .run = run_export,
};
