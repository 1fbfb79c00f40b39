/* POST /v1/events. A request is one batch: all of it becomes durable, or none. */
#include <stdio.h>

#include "connectors/formats/slice.h"
#include "connectors/system/clock.h"
#include "daemon/kafka/forwarder.h"
#include "daemon/kafka/intake.h"
#include "daemon/kafka/progress.h"

enum { ERRORS_LISTED = 1000, LINES_PER_CANCEL_CHECK = 4096 };

static struct text take_line(struct text *rest) {
    struct text line = text_take_until(rest, '\n');
    if (line.length && line.data[line.length - 1] == '\r') line.length--;
    return line;
}

static bool is_blank(struct text line) {
    return line.length == 0 || (line.data[0] != '{' && text_trim(line).length == 0);
}

static void reject_line(struct call *call, struct intake *intake,
                        const struct event_message *message, size_t line, const char *reason) {
    char origin[40];
    snprintf(origin, sizeof origin, "http line %zu", line);
    intake_reject(intake, message, origin, reason);
    if (intake->events.rejected > ERRORS_LISTED) return;
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "line", line);
    json_put_string(&call->json, "message", reason);
    json_close_object(&call->json);
}

/* Writes the reply's list of errors as it goes. */
static void decode_body(struct call *call, struct intake *intake) {
    struct event_parser_options options = intake->stream->feeds->parser;
    options.for_kafka = intake->stream->forwarder != NULL;
    struct event_parser *parser = event_parser_create(&options);
    struct event_message message = {.arrival_ms = clock_wall_ms()};
    struct text rest = text_without_mark(call->body);
    json_open_array(&call->json, "errors");
    for (size_t line = 1; rest.length; line++) {
        if (line % LINES_PER_CANCEL_CHECK == 0 && control_cancelled(&call->control)) break;
        message.value = take_line(&rest);
        if (is_blank(message.value)) continue;
        struct error reason;
        if (event_parse(parser, &message, &intake->events, &reason) != STATUS_OK) {
            reject_line(call, intake, &message, line, reason.text);
        }
    }
    json_close_array(&call->json);
    intake->losses = event_parser_take_losses(parser);
    event_parser_destroy(parser);
}

static enum status commit(struct intake *intake, struct error *err) {
    bool counts_losses = feed_has_losses(intake->losses);
    if (counts_losses) pthread_mutex_lock(&intake->loss_count->writing);
    enum status st = intake_commit(intake, err);
    if (counts_losses) pthread_mutex_unlock(&intake->loss_count->writing);
    if (st == STATUS_OK) return st;
    /* Clients send a request again after STATUS_BUSY, which suits a full disk but not a repeat. */
    if (!intake->stream->forwarder) return st == STATUS_IO ? STATUS_BUSY : st;
    return error_context(err, STATUS_IO, "the events are in Kafka, but this daemon is failing");
}

/* Kafka makes the events durable, and only the counts of the other lines are stored here. Waiting
 * to read the events back lets the client see its own writes; if that fails they are still safe. */
static enum status forward(struct call *call, struct intake *intake, struct error *err) {
    struct stream_service *stream = intake->stream;
    TRY(forwarder_send(stream->forwarder, &intake->events, &call->control, err));
    json_put_uint(&call->json, "forwarded", intake->events.count);
    event_batch_rewind(&intake->events, (struct event_mark){0});
    struct error unused;
    progress_catch_up(stream->progress, &call->control, &unused);
    return STATUS_OK;
}

enum status handle_events(struct call *call, struct error *err) {
    struct stream_service *stream = call->app->stream;
    struct intake intake = {
        .stream = stream, .loss_count = &stream->http_losses, .control = &call->control};
    json_open_object(&call->json, NULL);
    decode_body(call, &intake);
    enum status st = control_status(&call->control, err);
    if (st == STATUS_OK && stream->forwarder) st = forward(call, &intake, err);
    if (st == STATUS_OK) st = commit(&intake, err);
    json_put_uint(&call->json, "seq", intake.submission.seq);
    json_put_uint(&call->json, "applied", intake.submission.counts.applied);
    json_put_uint(&call->json, "ignored", intake.submission.counts.ignored);
    json_put_uint(&call->json, "rejected", intake.submission.counts.rejected);
    json_close_object(&call->json);
    intake_free(&intake);
    return st;
}
