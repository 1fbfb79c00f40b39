/* POST /v1/events. A request is one batch: all of it becomes durable, or none. */
#include <stdio.h>

#include "connectors/system/clock.h"
#include "connectors/text/json_span.h"
#include "connectors/text/slice.h"
#include "daemon/ingest/pending_batch.h"

enum { ERRORS_LISTED = 1000, LINES_PER_CANCEL_CHECK = 4096, SAMPLE_LINES = 1024 };

static struct text take_line(struct text *rest) {
    struct text line = text_take_until(rest, '\n');
    if (line.length && line.data[line.length - 1] == '\r') line.length--;
    return line;
}

/* The length of what precedes the first comma or closing bracket outside any string or brackets.
 * The parser checks the rest of the syntax, so that one bad element spoils no other. */
static size_t element_length(struct text text) {
    size_t at = 0;
    while (at < text.length && !byte_is_one_of(text.data[at], ",]}")) {
        size_t span = json_span(text_after(text, at));
        at = span ? at + span : text.length;
    }
    return at;
}

static struct text take_element(struct text *rest) {
    struct text element = {rest->data, element_length(*rest)};
    *rest = text_after(*rest, MIN(element.length + 1, rest->length));
    return text_trim(element);
}

/* If the whole body is one array, narrows it to the elements. JSON Lines whose first line happens
 * to start with a bracket are not one. */
static bool open_array(struct text *body) {
    struct text array = text_trim(*body);
    if (array.length < 2 || array.data[0] != '[') return false;
    size_t at = 0;
    do {
        at += 1 + element_length(text_after(array, at + 1));
    } while (at < array.length && array.data[at] == ',');
    if (at != array.length - 1 || array.data[at] != ']') return false;
    *body = (struct text){array.data + 1, array.length - 2};
    return true;
}

static bool is_blank(struct text line) {
    return line.length == 0 || (line.data[0] != '{' && text_trim(line).length == 0);
}

/* Takes the rest of the body to be like its start. Growing in steps would copy the events several
 * times, each time onto fresh pages. */
static void reserve_events(struct event_batch *events, size_t read_bytes, size_t left_bytes) {
    size_t more = events->count * left_bytes / read_bytes;
    MEM_RESERVE(events->events, events->capacity, events->count + more + more / 8);
}

/* Writes the reply's list of errors as it goes. */
static enum status decode_body(struct call *call, struct pending_batch *batch, struct error *err) {
    struct event_parser_options options = batch->ingest->parser;
    options.for_kafka = batch->ingest->forwarder.send != NULL;
    struct event_parser *parser = event_parser_create(&options);
    struct event_message message = {.arrival_ms = clock_wall_ms(), .counts = &batch->counts};
    struct text rest = text_without_mark(call->body);
    bool is_array = open_array(&rest);
    enum status st = STATUS_OK;
    json_open_array(&call->json, "errors");
    for (size_t line = 1; rest.length; line++) {
        if (line % LINES_PER_CANCEL_CHECK == 0 && control_cancelled(&call->control)) break;
        if (line == SAMPLE_LINES)
            reserve_events(&batch->events, call->body.length - rest.length, rest.length);
        message.value = is_array ? take_element(&rest) : take_line(&rest);
        if (is_blank(message.value)) continue;
        enum status parsed = event_parse(parser, &message, &batch->events, err);
        if (parsed == STATUS_OK) continue;
        if (!status_rejects_message(parsed)) {
            st = error_context(err, STATUS_BUSY, "nothing was stored: line %zu", line);
            break;
        }
        char origin[40];
        snprintf(origin, sizeof origin, "http line %zu", line);
        pending_batch_reject(batch, &message, origin, err->text);
        if (batch->events.rejected > ERRORS_LISTED) continue;
        json_open_object(&call->json, NULL);
        json_put_uint(&call->json, "line", line);
        json_put_string(&call->json, "message", err->text);
        json_close_object(&call->json);
    }
    json_close_array(&call->json);
    event_parser_destroy(parser);
    event_batch_mark_backfill(&batch->events, message.arrival_ms);
    return st == STATUS_OK ? control_status(&call->control, err) : st;
}

/* STATUS_BUSY is a 503, after which clients send the request again. So it must mean that no event
 * was stored anywhere. */
static enum status store_batch(struct call *call, struct pending_batch *batch, struct error *err) {
    const struct event_sink *forwarder = &batch->ingest->forwarder;
    if (forwarder->send) {
        TRY(forwarder->send(forwarder->context, &batch->events, &call->control, err));
        json_put_uint(&call->json, "forwarded", batch->events.count);
        /* Only the counts of the other lines are left to store here. */
        event_batch_rewind(&batch->events, (struct event_mark){0});
    }
    enum status st = pending_batch_submit(batch, err);
    if (st == STATUS_OK) st = pending_batch_wait(batch, err);
    if (st != STATUS_OK && forwarder->send)
        return error_context(err, STATUS_IO, "the events are in Kafka, but this daemon is failing");
    return st;
}

enum status handle_events(struct call *call, struct error *err) {
    struct pending_batch batch = {.ingest = call->app->ingest, .control = &call->control};
    json_open_object(&call->json, NULL);
    enum status st = decode_body(call, &batch, err);
    if (st == STATUS_OK) st = store_batch(call, &batch, err);
    json_put_uint(&call->json, "seq", batch.submission.seq);
    json_put_uint(&call->json, "applied", batch.submission.counts.applied);
    json_put_uint(&call->json, "ignored", batch.submission.counts.ignored);
    json_put_uint(&call->json, "rejected", batch.submission.counts.rejected);
    json_close_object(&call->json);
    pending_batch_free(&batch);
    return st;
}
