/* What every source of events shares: how messages are parsed, and what becomes of rejections and
 * feed counters. */
#pragma once

#include <pthread.h>

#include "connectors/counters/feed_counts.h"
#include "connectors/formats/event_parser.h"
#include "daemon/app/app.h"
#include "daemon/http/call.h"

/* Takes a copy of each rejected message. Threads: any. */
struct rejection_sink {
    void *context;
    void (*send)(void *context, const struct event_message *message, const char *origin,
                 const char *reason, const struct control *control);
    /* Called before the rejections become durable: a crash then repeats copies, but loses none. */
    void (*flush)(void *context, const struct control *control);
};

/* Takes posted events in place of the writer, and makes them durable. After STATUS_BUSY it has none
 * of them, and after any other failure it may have some. Threads: any. */
struct event_sink {
    void *context;
    enum status (*send)(void *context, const struct event_batch *batch,
                        const struct control *control, struct error *err);
};

struct ingest_service {
    struct app *app;
    struct event_parser_options parser;
    /* Zero, unless a later service sets them in its open(). */
    struct rejection_sink dead_letters;
    struct event_sink forwarder;

    /* Guards `totals`, and is held while a batch that changes them is queued for the writer, so
     * that they are stored in the order in which they rose. */
    pthread_mutex_t lock;
    struct feed_counts totals; /* Since the store was made. */
};

/* A total is stored as a varint, in the position PREFIX NAME "/" LABEL. */
#define FEED_TOTAL_PREFIX "feeds/"

enum status handle_events(struct call *call, struct error *err);
