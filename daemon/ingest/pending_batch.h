/* Messages on their way to the writer, from any source: their events, rejections and counters, and
 * the source's positions, all stored in one write. One thread at a time. */
#pragma once

#include "daemon/ingest/ingest.h"
#include "daemon/writer/writer.h"

/* Start from {0} with the first two set. */
struct pending_batch {
    struct ingest_service *ingest;
    const struct control *control;

    struct event_batch events;
    struct feed_counts counts;
    struct rejection *rejections; /* The latest ones. */
    size_t rejection_count;
    size_t rejection_capacity;
    struct buffer encoded_positions; /* Keys and values in turn. */
    struct store_position *positions;
    size_t position_capacity;
    struct submission submission;
};

/* Whether a decoder's failure is the message's fault, so that it is rejected. Any other failure,
 * such as a lack of memory, may pass, and the source must offer the message again. */
static inline bool status_rejects_message(enum status st) {
    return st == STATUS_INVALID || st == STATUS_TOO_LARGE || st == STATUS_NOT_FOUND;
}

/* Lists a message that is already counted in events.rejected, and sends its dead letter. */
void pending_batch_reject(struct pending_batch *batch, const struct event_message *message,
                          const char *origin, const char *reason);

/* Copies both. An empty value erases the key. */
void pending_batch_add_position(struct pending_batch *batch, struct text key, struct text value);

/* Hands the batch to the writer, unless cancelled. Follow success with pending_batch_wait(), and
 * touch nothing in between. */
enum status pending_batch_submit(struct pending_batch *batch, struct error *err);
/* Fails as writer_wait() does. The batch may then be submitted again. */
enum status pending_batch_wait(struct pending_batch *batch, struct error *err);

/* Empties the batch and keeps its memory. */
void pending_batch_clear(struct pending_batch *batch);
void pending_batch_free(struct pending_batch *batch);
