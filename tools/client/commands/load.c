/* One request is in flight at a time, which keeps the events in order, and the next is prepared
 * while the daemon works on it. */
#include <unistd.h>

#include "connectors/formats/event_writer.h"
#include "connectors/system/clock.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"
#include "tools/dataset/transfer.h"

enum {
    BATCH_EVENTS = 1 << 16, /* Enough that the daemon's wait for the disk is a small share. */
    FIRST_PAUSE_MS = 20,
    LONGEST_PAUSE_MS = 1000,
};

struct load_options {
    uint32_t retry_seconds;
    struct transfer_options transfer;
};

static const struct command_option options[] = {
    {.name = "retry",
     .type = OPTION_U32,
     .offset = offsetof(struct load_options, retry_seconds),
     .value = "SECONDS",
     .fallback = "120",
     .help = "How long to keep trying a daemon that says it is busy"},
    OPTIONS_FROM(transfer_flags, struct load_options, transfer),
    {0},
};

struct loader {
    struct api *api;
    struct url url;
    uint32_t retry_seconds;
    struct buffer next;
    struct buffer in_flight; /* Empty when there is none. */
    size_t events_in_flight;
    struct event_counts counts;
    uint64_t forwarded; /* Into Kafka, by a daemon that is set to. */
    struct error first_refusal;
};

/* Only a 503 promises that nothing was applied. After any other failure, sending the same posts
 * again could count them twice. */
static enum status await_reply(struct loader *loader, struct text *reply, struct error *err) {
    enum status st = api_receive(loader->api, reply, err);
    double deadline = clock_seconds() + loader->retry_seconds;
    unsigned pause_ms = FIRST_PAUSE_MS;
    while (st == STATUS_BUSY && clock_seconds() < deadline) {
        usleep(pause_ms * 1000);
        pause_ms = MIN(2 * pause_ms, LONGEST_PAUSE_MS);
        st = api_post(loader->api, &loader->url, buffer_text(&loader->in_flight), reply, err);
    }
    int http_status = api_http_status(loader->api);
    if (st == STATUS_OK || st == STATUS_BUSY || (http_status != 0 && http_status < 500)) return st;
    return error_context(err, st, "%s more events may or may not have been stored",
                         human_count(loader->events_in_flight).string);
}

/* The reader applies the daemon's own rules, so this is rare. */
static void keep_refusal(struct loader *loader, struct json_value reply) {
    struct json_cursor item = json_walk(json_get(reply, "errors"));
    if (loader->first_refusal.text[0] != '\0' || !json_next(&item)) return;
    error_format(&loader->first_refusal, "the daemon said: %.*s",
                 TEXT_ARG(json_text(json_get(item.value, "message"))));
}

static enum status settle(void *context, struct error *err) {
    struct loader *loader = context;
    if (loader->in_flight.length == 0) return STATUS_OK;
    struct text text;
    struct json_value reply;
    TRY(await_reply(loader, &text, err));
    TRY(api_parse(loader->api, text, &reply, err));
    loader->in_flight.length = 0;
    loader->counts.applied += view_count(reply, "applied");
    loader->counts.ignored += view_count(reply, "ignored");
    loader->counts.rejected += view_count(reply, "rejected");
    loader->forwarded += view_count(reply, "forwarded");
    keep_refusal(loader, reply);
    return STATUS_OK;
}

static enum status send_batch(void *context, const struct event_batch *batch, struct error *err) {
    struct loader *loader = context;
    event_write_lines(&loader->next, batch);
    TRY(settle(loader, err));
    struct buffer spare = loader->in_flight;
    loader->in_flight = loader->next;
    loader->next = spare;
    loader->events_in_flight = batch->count;
    TRY(api_send(loader->api, "POST", &loader->url, buffer_text(&loader->in_flight), err));
    /* After a small batch the input may be idle for long, and a refusal must not wait for it. */
    return batch->count < BATCH_EVENTS / 8 ? settle(loader, err) : STATUS_OK;
}

/* The reader has counted and reported it already, so a daemon that is busy does not end the load.
 */
static enum status send_notice(void *context, struct text notice, struct error *err) {
    struct loader *loader = context;
    TRY(settle(loader, err));
    struct text reply;
    enum status st = api_post(loader->api, &loader->url, notice, &reply, err);
    return st == STATUS_BUSY ? STATUS_OK : st;
}

static enum status run_load(struct client *client, struct error *err) {
    const struct load_options *given = client->options;
    if (given->transfer.dry_run) return transfer_dry_run(client, &given->transfer, err);
    struct loader loader = {
        .api = client->api, .url = url_of("/v1/events"), .retry_seconds = given->retry_seconds};
    struct transfer_sink sink = {.verb = "Loading",
                                 .batch_events = BATCH_EVENTS,
                                 .needs_daemon = true,
                                 .retry_seconds = given->retry_seconds,
                                 .take = send_batch,
                                 .flush = settle,
                                 .pass_notice = send_notice,
                                 .context = &loader};
    struct transfer_totals totals;
    enum status st = transfer_files(client, &given->transfer, &sink, &totals, err);
    url_free(&loader.url);
    buffer_free(&loader.next);
    buffer_free(&loader.in_flight);

    if (totals.rejected == 0) totals.first_rejection = loader.first_refusal;
    totals.rejected += loader.counts.rejected;
    const struct transfer_count counts[] = {{"rows", totals.rows},
                                            {"applied", loader.counts.applied},
                                            {"ignored", totals.ignored + loader.counts.ignored},
                                            {"rejected", totals.rejected},
                                            {"forwarded", loader.forwarded}};
    if (st == STATUS_OK || loader.counts.applied + loader.counts.ignored + loader.forwarded > 0) {
        transfer_print_counts(client, counts, COUNT_OF(counts) - (loader.forwarded == 0),
                              totals.seconds);
    }
    return st == STATUS_OK ? transfer_check_rejected(&totals, err) : st;
}

const struct command load_command = {
    .name = "load",
    .args = "FILE...",
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .summary = "Load follows, topics or events from files",
    .details = "It reads delimited text, printed tables, adjacency lists, Matrix Market and JSON, "
               "plain or gzipped; - is standard input. Columns are found by their names, or with "
               "--table by that table's section in the daemon's configuration. It returns once "
               "everything is durable.\n"
               "A bad row is named by file and line and skipped, and makes the exit status 1.",
    .examples =
        EXAMPLES("cairn load follows.csv topics:interests.txt",
                 "cairn load --dry-run --user-column fan --target-column star export.csv",
                 "psql -c 'COPY follows TO STDOUT CSV HEADER' | cairn load --table follows -"),
    .options = options,
    .options_size = sizeof(struct load_options),
    .run = run_load,
};
