/* One request and its reply. The event loop owns it, except between lanes_submit() and its return
 * from the lane; in that time the loop may only cancel it. */
#pragma once

#include "daemon/http/reply.h"
#include "daemon/http/request.h"
#include "daemon/http/router.h"

struct exchange {
    struct app *app;
    struct graph *graph;
    unsigned threads;
    struct request request;
    struct target target;
    struct endpoint *endpoint;
    enum lane lane;
    double received_at;
    double send_timeout_seconds;

    struct reply reply;
    bool is_broken; /* The reply cannot be completed, so the connection must be cut. */
    atomic_bool is_cancelled;
    atomic_bool is_streaming;

    struct exchange *next; /* In a lane's queue. */
};

/* Readies it for the connection's next request. */
void exchange_reset(struct exchange *exchange);
void exchange_free(struct exchange *exchange);

enum lane exchange_choose_lane(struct exchange *exchange);

/* Calls the handler, and sends as much of the reply as the socket takes at once. Sending from here
 * spares the client a wait for the event loop to wake. */
void exchange_run(struct exchange *exchange);

/* Answers without the handler. The caller sends the reply. */
void exchange_refuse(struct exchange *exchange, const struct refusal *refusal);

/* Sends the body so far as a chunk, at the client's pace. For handlers, through call_flush(). */
enum status exchange_stream(struct exchange *exchange, const char *content_type, struct error *err);

void exchange_cancel(struct exchange *exchange);
