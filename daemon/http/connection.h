/* One client's connection, which serves its requests one at a time and so in order.
 * Threads: the event loop's. */
#pragma once

#include "daemon/http/guard.h"
#include "daemon/http/lanes.h"

enum { READ_BUFFER_BYTES = 65536 };

enum server_phase { SERVER_LOADING, SERVER_SERVING, SERVER_STOPPING };

/* What all of a server's connections share. Other threads read only the atomic members, for
 * metrics. */
struct server_context {
    struct app *app;
    struct graph *graph;
    unsigned threads;
    const char *store_id;
    struct router *router;
    struct lanes *lanes;
    struct guard guard;
    struct http_limits limits;
    enum server_phase phase;

    /* For choosing whether a query runs on the event loop. */
    uint64_t accepted;    /* Numbers the connections. */
    uint64_t last_served; /* The one whose query last did, */
    double last_ended;    /* and when that ended. */
    double crowded_until;

    struct connection *connections;
    atomic_size_t connection_count;
    atomic_size_t request_bytes; /* Set aside for request bodies. */
    atomic_size_t reply_bytes;   /* Held by replies that wait for slow clients. */
    char read_buffer[READ_BUFFER_BYTES];
};

/* The connection frees itself, and leaves context->connection_count, once it has closed. */
void connection_accept(struct server_context *context, uv_stream_t *listener);

/* Sends the rest of the reply once a lane has run the handler. For lanes_create(). */
void connection_on_handled(struct exchange *exchange);

/* Closes the idle connections, and cancels the others, which close after their reply. */
void connection_stop_all(struct server_context *context);
