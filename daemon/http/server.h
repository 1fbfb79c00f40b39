/* The HTTP server. The event loop reads and checks requests; lanes of threads run the handlers
 * and write the replies. Threads: the event loop's, unless stated. */
#pragma once

#include <uv.h>

#include "core/base/metrics.h"
#include "core/graph/graph.h"
#include "daemon/http/guard.h"

struct http_server;

/* The settings and the list of tables are needed only for the call; the rest must outlive the
 * server. */
struct http_server_spec {
    const struct http_settings *settings;
    const struct route *const *routes; /* Tables of routes, up to a NULL. */
    struct app *app;                   /* Only passed on to handlers. */
    struct graph *graph;
    unsigned threads;
    const char *store_id; /* Sent with every reply. */
};

/* Listens at once, but serves only the open routes until http_server_serve(). */
enum status http_server_open(uv_loop_t *loop, struct http_server_spec spec,
                             struct http_server **out, struct error *err);
void http_server_serve(struct http_server *server);
bool http_server_is_serving(const struct http_server *server);

/* Whether other machines can reach it. Threads: any. */
bool http_server_is_public(const struct http_server *server);

/* Applies to the requests that come from now on. */
void http_server_reload(struct http_server *server, const struct guard *guard,
                        struct http_limits limits);

/* Cancels what is under way, and runs the loop until every handler has returned and every
 * connection has closed. So it cannot be called from one of the loop's callbacks. Accepts NULL. */
void http_server_close(struct http_server *server);

/* Threads: any. */
void http_server_put_metrics(struct http_server *server, struct metrics *metrics);
