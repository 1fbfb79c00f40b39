/* A batch being gathered for the writer, with its rejections and positions. Kafka and HTTP share
 * everything from here on. One thread at a time. */
#pragma once

#include "daemon/kafka/stream.h"
#include "daemon/writer/writer.h"

/* Start from {0} with the first three set. */
struct intake {
    struct stream_service *stream;
    struct loss_count *loss_count;
    const struct control *control;

    struct event_batch events;
    struct feed_losses losses;
    struct rejection *rejections; /* The latest ones. */
    size_t rejection_count;
    size_t rejection_capacity;
    struct buffer encoded_positions; /* Keys and values in turn. */
    struct store_position *positions;
    size_t position_capacity;
    struct submission submission;
};

/* Lists a message that the parser has refused, and sends it to the dead-letter topic. */
void intake_reject(struct intake *intake, const struct event_message *message, const char *origin,
                   const char *reason);

/* Copies a position, to be stored in the same write as the events. */
void intake_add_position(struct intake *intake, struct text key, struct text value);

/* Hands the batch to the writer, unless cancelled. Follow success with intake_wait(), and touch
 * nothing in between. */
enum status intake_submit(struct intake *intake, struct error *err);
/* After a failure nothing has been applied, and intake_retry() may submit the same batch again. */
enum status intake_wait(struct intake *intake, struct error *err);
void intake_retry(struct intake *intake);

/* Submits and waits. */
enum status intake_commit(struct intake *intake, struct error *err);

/* Empties the batch and keeps its memory. */
void intake_clear(struct intake *intake);
void intake_free(struct intake *intake);
