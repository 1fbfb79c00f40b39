#include "tests/support/read_file.h"

#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "connectors/text/timestamp.h"
#include "tests/support/check.h"

static void add_part(struct buffer *out, const char *mark, struct text text) {
    if (text.length > 0) buffer_printf(out, " %s%.*s", mark, TEXT_ARG(text));
}

static void add_event(struct buffer *out, const struct event_batch *batch,
                      const struct event *event) {
    buffer_printf(out, "%s%s", out->length ? "; " : "", event_type_name(event->type));
    add_part(out, "", event_batch_text(batch, event->user));
    add_part(out, "", event_batch_text(batch, event->target));
    for (uint32_t i = 0; i < event->item_count; i++) {
        add_part(out, "#", event_batch_text(batch, batch->items[event->first_item + i]));
    }
    if (event->count != 1) buffer_printf(out, " x%" PRIu64, event->count);
    if (event->time_ms) buffer_printf(out, " @%s", timestamp_format(event->time_ms).string);
    add_part(out, "=", event_batch_text(batch, event->row_key));
}

static enum status add_fault(void *context, struct error *reason) {
    buffer_printf(context, "%s\n", strchr(reason->text, ':'));
    return STATUS_OK;
}

static struct reading read_input(struct file_options options, size_t batch_events) {
    struct reading out = {0};
    struct file_reader *reader = NULL;
    struct event_batch batch = {0};
    struct error err;
    out.status = file_reader_open("-", &options, &reader, &err);
    while (out.status == STATUS_OK && !out.progress.finished) {
        event_batch_clear(&batch);
        out.status = file_reader_fill(reader, &batch, batch_events,
                                      (struct rejection_handler){add_fault, &out.faults}, &err);
        for (size_t i = 0; i < batch.count; i++) add_event(&out.events, &batch, &batch.events[i]);
        out.progress = file_reader_progress(reader);
    }
    if (out.status != STATUS_OK) add_fault(&out.faults, &err);
    if (reader) file_reader_describe(reader, &out.description);
    file_reader_close(reader);
    event_batch_free(&batch);
    return out;
}

struct feed {
    int fd;
    struct text bytes;
    size_t piece;
};

static void *feed_pieces(void *argument) {
    const struct feed *feed = argument;
    for (size_t at = 0; at < feed->bytes.length; at += feed->piece) {
        size_t length = MIN(feed->piece, feed->bytes.length - at);
        if (send(feed->fd, feed->bytes.data + at, length, MSG_NOSIGNAL) < 0) break;
    }
    close(feed->fd);
    return NULL;
}

/* A socket of packets gives each read exactly one piece, which a pipe would not. */
struct reading read_file(struct text bytes, struct file_options options, size_t piece) {
    int ends[2];
    CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0, "no socket");
    int saved = dup(STDIN_FILENO);
    CHECK(dup2(ends[0], STDIN_FILENO) == STDIN_FILENO, "cannot replace standard input");
    close(ends[0]);
    struct feed feed = {ends[1], bytes, piece ? piece : 1 << 15};
    pthread_t feeder;
    CHECK(pthread_create(&feeder, NULL, feed_pieces, &feed) == 0, "no thread");
    struct reading out = read_input(options, piece ? 1 : 1000);
    dup2(saved, STDIN_FILENO);
    close(saved);
    pthread_join(feeder, NULL);
    return out;
}

void reading_free(struct reading *reading) {
    buffer_free(&reading->events);
    buffer_free(&reading->faults);
    buffer_free(&reading->description);
}
