#include "tools/dataset/transfer.h"

#include <sys/stat.h>

#include "connectors/formats/event_writer.h"
#include "connectors/system/clock.h"
#include "connectors/text/slice.h"
#include "tools/client/progress.h"
#include "tools/client/terminal.h"
#include "tools/dataset/flags.h"
#include "tools/dataset/tables.h"

enum {
    REJECTIONS_SHOWN = 20, /* For each file. */
    EVENTS_SHOWN = 5,
    DRY_BATCH_EVENTS = 4096,
};

const struct command_option transfer_flags[] = {
    {.name = "dry-run",
     .type = OPTION_FLAG,
     .offset = offsetof(struct transfer_options, dry_run),
     .help = "Show how the files are understood, and check every row, without sending any"},
    {.name = "config",
     .type = OPTION_STRING,
     .offset = offsetof(struct transfer_options, config),
     .value = "FILE",
     .help = "Take the [table.NAME] sections from this file, instead of from the daemon"},
    OPTIONS_FROM(file_flags, struct transfer_options, files),
    {0},
};

struct transfer {
    const struct transfer_sink *sink;
    struct transfer_totals *totals;
    struct progress_line progress;
    uint64_t bytes_done; /* Of the files before this one. */
    uint64_t rejections; /* In this file. */
    struct event_batch batch;
    struct buffer notices;
};

static void say(struct transfer *transfer, struct text line) {
    progress_clear(&transfer->progress);
    fflush(stdout);
    terminal_print(stderr, line);
    fputc('\n', stderr);
}

static enum status show_rejection(void *context, struct error *reason) {
    struct transfer *transfer = context;
    struct error *first = &transfer->totals->first_rejection;
    if (first->text[0] == '\0') *first = *reason;
    if (++transfer->rejections <= REJECTIONS_SHOWN) say(transfer, text_of(reason->text));
    return STATUS_OK;
}

static void describe(struct transfer *transfer, const char *path,
                     const struct file_reader *reader) {
    struct buffer line = {0};
    buffer_printf(&line, "%s: ", strcmp(path, "-") == 0 ? "standard input" : path);
    file_reader_describe(reader, &line);
    if (transfer->rejections > REJECTIONS_SHOWN) {
        buffer_printf(&line, "; %s more rows were rejected",
                      human_count(transfer->rejections - REJECTIONS_SHOWN).string);
    }
    say(transfer, buffer_text(&line));
    buffer_free(&line);
}

/* What came before a fault in the file is still delivered, so that the fault's line tells how far
 * the transfer got. */
static enum status pump(struct transfer *transfer, struct file_reader *reader, struct error *err) {
    const struct transfer_sink *sink = transfer->sink;
    struct event_batch *batch = &transfer->batch;
    struct rejection_handler handler = {show_rejection, transfer};
    struct file_progress file = {0};
    struct error fault;
    enum status reading = STATUS_OK;
    while (reading == STATUS_OK && !file.finished) {
        event_batch_clear(batch);
        reading = file_reader_fill(reader, batch, sink->batch_events, handler, &fault);
        file = file_reader_progress(reader);
        if (batch->count > 0) TRY(sink->take(sink->context, batch, err));
        for (struct text rest = buffer_text(&transfer->notices); rest.length > 0;) {
            TRY(sink->pass_notice(sink->context, text_take_until(&rest, '\n'), err));
        }
        transfer->notices.length = 0;
        transfer->totals->events += batch->count;
        progress_update(&transfer->progress, transfer->bytes_done + file.position,
                        transfer->totals->rows + file.rows);
    }
    if (sink->flush) TRY(sink->flush(sink->context, err));
    if (reading != STATUS_OK) *err = fault;
    return reading;
}

static enum status send_file(struct transfer *transfer, const char *argument,
                             struct file_options options, struct error *err) {
    const char *path = file_options_take_prefix(&options, argument);
    if (transfer->sink->pass_notice) options.gap_notices = &transfer->notices;
    struct file_reader *reader = NULL;
    TRY(file_reader_open(path, &options, &reader, err));
    transfer->rejections = 0;
    enum status st = pump(transfer, reader, err);
    if (st == STATUS_OK) describe(transfer, path, reader);
    struct file_progress file = file_reader_progress(reader);
    transfer->totals->rows += file.rows;
    transfer->totals->ignored += file.ignored;
    transfer->totals->rejected += file.rejected;
    transfer->bytes_done += file.position;
    file_reader_close(reader);
    return st;
}

/* Adds the file's size to *bytes, or sets *piped for one that can be read only once. */
static enum status check_file(const char *argument, struct file_options options, uint64_t *bytes,
                              bool *piped, struct error *err) {
    const char *path = file_options_take_prefix(&options, argument);
    struct stat info = {0};
    if (strcmp(path, "-") == 0 ||
        (stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode))) {
        *piped = true;
        return STATUS_OK;
    }
    struct file_reader *reader = NULL;
    TRY(file_reader_open(path, &options, &reader, err));
    file_reader_close(reader);
    *bytes += (uint64_t)info.st_size;
    return STATUS_OK;
}

/* Leaves *out alone where the default tables are to serve. */
static enum status find_tables(struct client *client, const struct transfer_options *given,
                               const struct transfer_sink *sink, struct config **out,
                               struct error *err) {
    if (given->config) return tables_from_file(given->config, out, err);
    if (!given->files.table && !sink->needs_daemon) return STATUS_OK;
    enum status st = tables_from_daemon(client->api, sink->retry_seconds, out, err);
    if (st == STATUS_OK) return st;
    /* Without --table only Debezium's messages have a use for them, so a daemon behind a proxy that
     * passes nothing but events can still be loaded. */
    if (sink->needs_daemon) return given->files.table || st == STATUS_BUSY ? st : STATUS_OK;
    error_prefix(err, "no [table.NAME] section is used; give --config FILE if there is one");
    terminal_print(stderr, text_of(err->text));
    fputc('\n', stderr);
    return STATUS_OK;
}

enum status transfer_files(struct client *client, const struct transfer_options *given,
                           const struct transfer_sink *sink, struct transfer_totals *totals,
                           struct error *err) {
    *totals = (struct transfer_totals){0};
    double started = clock_seconds();
    struct file_options options = given->files;
    client->misused = file_options_check(&options, err) != STATUS_OK;
    if (client->misused) return STATUS_INVALID;
    struct config *config = NULL;
    enum status st = find_tables(client, given, sink, &config, err);
    if (st == STATUS_OK && config) st = tables_apply(config, &options, err);

    uint64_t bytes = 0;
    bool piped = false;
    for (size_t i = 0; i < client->args.count && st == STATUS_OK; i++) {
        st = check_file(client->args.items[i], options, &bytes, &piped, err);
    }
    struct transfer transfer = {.sink = sink,
                                .totals = totals,
                                .progress = progress_start(sink->verb, piped ? 0 : bytes, "rows")};
    for (size_t i = 0; i < client->args.count && st == STATUS_OK; i++) {
        st = send_file(&transfer, client->args.items[i], options, err);
    }
    progress_clear(&transfer.progress);
    event_batch_free(&transfer.batch);
    buffer_free(&transfer.notices);
    config_destroy(config);
    totals->seconds = clock_seconds() - started;
    return st;
}

struct preview {
    size_t shown; /* Of this file. */
    struct buffer lines;
};

static enum status keep_first_events(void *context, const struct event_batch *batch,
                                     struct error *err) {
    (void)err;
    struct preview *preview = context;
    struct json_writer json = {.out = &preview->lines};
    for (size_t i = 0; i < batch->count && preview->shown < EVENTS_SHOWN; i++, preview->shown++) {
        event_write(&json, batch, &batch->events[i]);
        json_end_line(&json);
    }
    return STATUS_OK;
}

static enum status end_preview(void *context, struct error *err) {
    (void)err;
    ((struct preview *)context)->shown = 0;
    return STATUS_OK;
}

static void print_lines(struct text lines) {
    for (const char *end = NULL; (end = memchr(lines.data, '\n', lines.length));) {
        size_t length = (size_t)(end - lines.data);
        terminal_print(stdout, (struct text){lines.data, length});
        putchar('\n');
        lines = (struct text){end + 1, lines.length - length - 1};
    }
}

enum status transfer_dry_run(struct client *client, const struct transfer_options *options,
                             struct error *err) {
    struct preview preview = {0};
    struct transfer_sink sink = {.verb = "Reading",
                                 .batch_events = DRY_BATCH_EVENTS,
                                 .take = keep_first_events,
                                 .flush = end_preview,
                                 .context = &preview};
    struct transfer_totals totals;
    enum status st = transfer_files(client, options, &sink, &totals, err);
    if (!client->json) print_lines(buffer_text(&preview.lines));
    buffer_free(&preview.lines);
    TRY(st);
    const struct transfer_count counts[] = {{"rows", totals.rows},
                                            {"events", totals.events},
                                            {"ignored", totals.ignored},
                                            {"rejected", totals.rejected}};
    transfer_print_counts(client, counts, COUNT_OF(counts), totals.seconds);
    return transfer_check_rejected(&totals, err);
}

void transfer_print_counts(const struct client *client, const struct transfer_count *counts,
                           size_t count, double seconds) {
    if (!client->json) {
        for (size_t i = 0; i < count; i++) {
            printf("%s%s %s", i ? ", " : "", counts[i].name, human_count(counts[i].value).string);
        }
        printf(", in %s\n", human_seconds(seconds).string);
        return;
    }
    struct buffer text = {0};
    struct json_writer json = {.out = &text};
    json_open_object(&json, NULL);
    for (size_t i = 0; i < count; i++) json_put_uint(&json, counts[i].name, counts[i].value);
    json_put_double(&json, "seconds", seconds);
    json_close_object(&json);
    puts(buffer_string(&text));
    buffer_free(&text);
}

enum status transfer_check_rejected(const struct transfer_totals *totals, struct error *err) {
    if (totals->rejected == 0) return STATUS_OK;
    *err = totals->first_rejection;
    if (totals->rejected == 1) return error_context(err, STATUS_INVALID, "1 row was rejected");
    return error_context(err, STATUS_INVALID, "%s rows were rejected, the first",
                         human_count(totals->rejected).string);
}
