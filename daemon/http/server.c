#include "daemon/http/server.h"

#include <unistd.h>

#include "connectors/system/log.h"
#include "connectors/system/process.h"
#include "daemon/http/address.h"
#include "daemon/http/connection.h"

struct listener {
    union {
        uv_handle_t handle;
        uv_stream_t stream;
        uv_tcp_t tcp;
        uv_pipe_t pipe;
    };
    struct address address;
};

struct http_server {
    uv_loop_t *loop;
    struct server_context context;
    bool is_public;
    size_t listener_count;
    struct listener listeners[];
};

/* When descriptors run out, libuv closes the waiting clients with one that it keeps spare. */
static void on_connection(uv_stream_t *listener, int result) {
    if (result < 0) {
        log_warning("cannot accept a connection: %s", uv_strerror(result));
        return;
    }
    connection_accept(listener->data, listener);
}

static int watch(struct http_server *server, struct listener *listener, int socket) {
    int result = 0;
    if (listener->address.any.sa_family == AF_UNIX) {
        uv_pipe_init(server->loop, &listener->pipe, 0);
        result = uv_pipe_open(&listener->pipe, socket);
    } else {
        uv_tcp_init(server->loop, &listener->tcp);
        result = uv_tcp_open(&listener->tcp, socket);
    }
    listener->handle.data = &server->context;
    server->listener_count++;
    if (result == 0) return uv_listen(&listener->stream, SOMAXCONN, on_connection);
    close(socket);
    return result;
}

static enum status start_listening(struct http_server *server, const struct http_settings *settings,
                                   struct error *err) {
    for (size_t i = 0; i < settings->listen.count; i++) {
        TRY(address_parse(settings->listen.items[i], &server->listeners[i].address, err));
        server->is_public |= address_is_public(&server->listeners[i].address);
    }
    TRY(guard_load(settings, server->is_public, &server->context.guard, err));
    for (size_t i = 0; i < settings->listen.count; i++) {
        struct listener *listener = &server->listeners[i];
        int socket = -1;
        TRY(address_listen(&listener->address, settings->socket_access, &socket, err));
        int result = watch(server, listener, socket);
        if (result < 0) return error_set(err, STATUS_IO, "cannot listen: %s", uv_strerror(result));
        log_info("listening on %s", address_name(&listener->address).string);
    }
    return STATUS_OK;
}

/* Clients get at most half the descriptors, so that they cannot keep the store from its files. */
static struct http_limits within_descriptors(struct http_limits limits) {
    uint64_t most = process_descriptor_limit() / 2;
    if (most > 0 && limits.max_connections > most) {
        limits.max_connections = (uint32_t)most;
        log_warning("http.max_connections is lowered to %u, half the limit on open files",
                    limits.max_connections);
    }
    return limits;
}

enum status http_server_open(uv_loop_t *loop, struct http_server_spec spec,
                             struct http_server **out, struct error *err) {
    const struct http_settings *settings = spec.settings;
    struct http_server *server =
        mem_zeroed(1, sizeof *server + settings->listen.count * sizeof(struct listener));
    server->loop = loop;
    struct server_context *context = &server->context;
    context->app = spec.app;
    context->graph = spec.graph;
    context->threads = spec.threads;
    context->store_id = spec.store_id;
    context->router = router_create(spec.routes);
    context->lanes = lanes_create(loop, spec.threads, connection_on_handled);
    context->limits = within_descriptors(settings->limits);
    enum status st = start_listening(server, settings, err);
    if (st == STATUS_OK) {
        *out = server;
    } else {
        http_server_close(server);
    }
    return st;
}

void http_server_serve(struct http_server *server) {
    server->context.phase = SERVER_SERVING;
}

bool http_server_is_serving(const struct http_server *server) {
    return server->context.phase == SERVER_SERVING;
}

bool http_server_is_public(const struct http_server *server) {
    return server->is_public;
}

void http_server_reload(struct http_server *server, const struct guard *guard,
                        struct http_limits limits) {
    server->context.guard = *guard;
    server->context.limits = within_descriptors(limits);
}

void http_server_close(struct http_server *server) {
    if (server == NULL) return;
    struct server_context *context = &server->context;
    context->phase = SERVER_STOPPING;
    for (size_t i = 0; i < server->listener_count; i++) {
        struct listener *listener = &server->listeners[i];
        if (listener->address.any.sa_family == AF_UNIX) unlink(listener->address.local.sun_path);
        uv_close(&listener->handle, NULL);
    }
    connection_stop_all(context);
    while (context->connection_count > 0) uv_run(server->loop, UV_RUN_ONCE);
    lanes_destroy(context->lanes);
    uv_run(server->loop, UV_RUN_NOWAIT); /* Completes the closing of handles. */
    router_destroy(context->router);
    free(server);
}

void http_server_put_metrics(struct http_server *server, struct metrics *metrics) {
    struct server_context *context = &server->context;
    metrics_gauge(metrics, "cairn_http_connections", "Open connections.",
                  (double)context->connection_count);
    metrics_family(metrics, "cairn_http_body_bytes", "gauge",
                   "Memory counted against http.body_memory.");
    metrics_sample(metrics, METRIC_LABELS("of", "requests"), (double)context->request_bytes);
    metrics_sample(metrics, METRIC_LABELS("of", "replies"), (double)context->reply_bytes);
    lanes_put_metrics(context->lanes, metrics);
    router_put_metrics(context->router, metrics);
}
