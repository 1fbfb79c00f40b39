/* What all of a server's connections share, and the rules for letting a request in.
 * Threads: the event loop's; the atomic members are also read for metrics. */
#pragma once

#include "daemon/http/guard.h"
#include "daemon/http/lanes.h"

enum { SITE_READ_BYTES = 65536 };

enum site_phase { SITE_LOADING, SITE_SERVING, SITE_STOPPING };

struct site {
    struct app *app;
    struct graph *graph;
    unsigned threads;
    const char *store_id;
    struct router *router;
    struct lanes *lanes;
    struct guard guard;
    struct http_limits limits;
    enum site_phase phase;

    struct connection *connections;
    atomic_size_t connection_count;
    atomic_size_t request_bytes; /* Set aside for request bodies. */
    atomic_size_t reply_bytes;   /* Held by replies that wait for slow clients. */
    char read_buffer[SITE_READ_BYTES];
};

/* Judges a request by its head, before any of its body is read, and gives it its endpoint. */
bool site_admit(struct site *site, struct exchange *exchange, bool is_tcp, struct refusal *refusal);

/* Makes room for the body, as declared or as read so far. `held_bytes` is the connection's share of
 * request_bytes, which it gives back when the request is over. */
bool site_admit_body(struct site *site, struct exchange *exchange, size_t *held_bytes,
                     struct refusal *refusal);

/* The same for a reply that has to wait for its client. */
bool site_admit_reply(struct site *site, const struct reply *reply, size_t *held_bytes);
