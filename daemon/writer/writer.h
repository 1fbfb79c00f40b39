/* The one thread that changes the graph. It takes batches from every source, makes them durable in
 * one write, and only then applies and publishes them. Threads: any. */
#pragma once

#include "core/event/event.h"
#include "core/event/rejection.h"
#include "state/store.h"

struct writer;

/* A batch on its way. The source owns it, and leaves it alone from submit until wait returns. */
struct submission {
    const struct event_batch *events;
    const struct store_position *positions;
    size_t position_count;
    /* Of the batch's rejected messages; a source need list only the last REJECTIONS_KEPT. */
    const struct rejection *rejections;
    size_t rejection_count;

    /* The outcome. */
    struct event_counts counts;
    uint64_t seq;

    /* The writer's own. */
    struct submission *next;
    bool done;
    enum status status;
    struct error error;
};

/* Returns at once, so that a source can decode its next batch meanwhile. A source whose order
 * matters must not submit that one until this one has succeeded. */
void writer_submit(struct writer *writer, struct submission *submission);

/* On success the batch is durable and visible. On failure none of it has been applied, and it may
 * be submitted again. After STATUS_BUSY, such as for a full disk, none of it is stored either.
 * After STATUS_IO all of it may appear at the next start, and until then every batch gets
 * STATUS_BUSY. */
enum status writer_wait(struct writer *writer, struct submission *submission, struct error *err);
