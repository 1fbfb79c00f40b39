#include "daemon/http/connection.h"

#include "connectors/system/clock.h"
#include "connectors/system/log.h"

enum {
    MAX_BACKLOG_BYTES = 16384,
    MIN_BODY_BYTES_PER_SECOND = 16384,
    /* Bodies this small do not count against http.body_memory, so that large uploads cannot crowd
     * them out. The limit on connections bounds them. */
    UNCOUNTED_BYTES = 16384,
    LINGER_SECONDS = 5,
    STOP_GRACE_SECONDS = 1,
    SPARE_CONNECTIONS = 32, /* Accepted beyond the limit, only to be sent a 503. */
};

/* See suits_event_loop(). */
static const double SHORT_QUERY_SECONDS = 1e-3;
static const double CLOSE_BEHIND_SECONDS = 1e-4;
static const double CROWDED_SECONDS = 0.1;

enum state {
    STATE_IDLE,
    STATE_READING,
    STATE_RUNNING, /* A lane has the exchange, and may write to the socket. */
    STATE_WRITING,
    /* The last reply is sent. Closing with input unread would reset the connection, and the client
     * could lose that reply, so input is dropped until the client closes. */
    STATE_LINGERING,
    STATE_CLOSED,
};

struct connection {
    struct exchange exchange; /* First, so that one converts to the other. */
    union {
        uv_handle_t handle;
        uv_stream_t stream;
        uv_tcp_t tcp;
        uv_pipe_t pipe;
    };
    uv_timer_t timer;
    uv_write_t write;
    struct server_context *context;
    struct connection *next;
    struct connection **link;

    uint64_t number;
    enum state state;
    struct buffer backlog; /* Input that came while the request before it was being served. */
    bool is_paused;        /* The backlog is full. */
    bool has_input_ended;
    size_t request_bytes; /* Its shares of the server's totals. */
    size_t reply_bytes;
    size_t unsent_bytes; /* When the timer was last set. */
};

static void on_timeout(uv_timer_t *timer);
static void resume(struct connection *connection);

static void enter(struct connection *connection, enum state state, double timeout_seconds) {
    connection->state = state;
    uv_timer_start(&connection->timer, on_timeout, (uint64_t)(timeout_seconds * 1e3), 0);
}

/* Raises a connection's `share` of `total` to `wanted`, unless that would pass the limit. */
static bool reserve_memory(atomic_size_t *total, size_t limit, size_t wanted, size_t *share) {
    if (wanted <= UNCOUNTED_BYTES || wanted <= *share) return true;
    if (*total + (wanted - *share) > limit) return false;
    *total += wanted - *share;
    *share = wanted;
    return true;
}

static void release_memory(struct connection *connection) {
    connection->context->request_bytes -= connection->request_bytes;
    connection->context->reply_bytes -= connection->reply_bytes;
    connection->request_bytes = connection->reply_bytes = 0;
}

static void on_timer_closed(uv_handle_t *timer) {
    struct connection *connection = timer->data;
    *connection->link = connection->next;
    if (connection->next) connection->next->link = connection->link;
    connection->context->connection_count--;
    release_memory(connection);
    exchange_free(&connection->exchange);
    buffer_free(&connection->backlog);
    free(connection);
}

static void on_stream_closed(uv_handle_t *stream) {
    struct connection *connection = stream->data;
    uv_close((uv_handle_t *)&connection->timer, on_timer_closed);
}

static void close_now(struct connection *connection) {
    if (connection->state == STATE_CLOSED) return;
    connection->state = STATE_CLOSED;
    uv_timer_stop(&connection->timer);
    uv_close(&connection->handle, on_stream_closed);
}

/* A reset tells even an HTTP/1.0 client that its reply is not whole. */
static void cut(struct connection *connection) {
    struct linger reset = {.l_onoff = 1};
    setsockopt(connection->exchange.reply.socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    close_now(connection);
}

static void await_request(struct connection *connection) {
    exchange_reset(&connection->exchange);
    connection->exchange.endpoint = router_unmatched(connection->context->router);
    enter(connection, STATE_IDLE, connection->context->limits.idle_timeout_seconds);
}

/* Writing */

static void after_reply(struct connection *connection) {
    const struct reply *reply = &connection->exchange.reply;
    if (connection->context->phase == SERVER_STOPPING) {
        close_now(connection);
    } else if (reply->status == 0) { /* It was only "100 Continue". */
        enter(connection, STATE_READING, connection->context->limits.request_timeout_seconds);
    } else if (reply->keep_alive) {
        release_memory(connection);
        await_request(connection);
    } else {
        release_memory(connection);
        exchange_free(&connection->exchange);
        shutdown(reply->socket, SHUT_WR);
        enter(connection, STATE_LINGERING, LINGER_SECONDS);
    }
}

static void on_written(uv_write_t *write, int result) {
    struct connection *connection = write->handle->data;
    if (result < 0 || connection->state == STATE_CLOSED) {
        close_now(connection);
        return;
    }
    reply_clear(&connection->exchange.reply);
    after_reply(connection);
    resume(connection);
}

static void await_reader(struct connection *connection) {
    const struct server_context *context = connection->context;
    connection->unsent_bytes = uv_stream_get_write_queue_size(&connection->stream);
    enter(connection, STATE_WRITING,
          context->phase == SERVER_STOPPING ? STOP_GRACE_SECONDS
                                            : context->limits.send_timeout_seconds);
}

static bool write_later(struct connection *connection) {
    const struct reply *reply = &connection->exchange.reply;
    struct server_context *context = connection->context;
    if (!reserve_memory(&context->reply_bytes, context->limits.body_memory_bytes,
                        reply->body.length, &connection->reply_bytes)) {
        log_warning("dropped a slow client: unread replies fill http.body_memory");
        return false;
    }
    struct iovec parts[2];
    reply_unsent(reply, parts);
    uv_buf_t buffers[] = {{parts[0].iov_base, parts[0].iov_len},
                          {parts[1].iov_base, parts[1].iov_len}};
    if (uv_write(&connection->write, &connection->stream, buffers, 2, on_written) < 0) return false;
    await_reader(connection);
    return true;
}

static void send_reply(struct connection *connection) {
    struct exchange *exchange = &connection->exchange;
    enum reply_progress progress =
        exchange->is_broken ? REPLY_FAILED : reply_send(&exchange->reply);
    if (progress == REPLY_SENT) {
        after_reply(connection);
    } else if (progress == REPLY_FAILED || !write_later(connection)) {
        cut(connection);
    }
}

/* For a request that has not been read to its end, after which no other can be. */
static void refuse_and_close(struct connection *connection, const struct refusal *refusal) {
    connection->exchange.reply.keep_alive = false;
    connection->exchange.received_at = clock_seconds();
    exchange_refuse(&connection->exchange, refusal);
    send_reply(connection);
}

/* Reading */

static bool has_body(const struct request *request) {
    return request->declared_bytes > 0 || request->is_chunked;
}

/* Routes a request and checks it by its head, before any of its body is read. */
static bool admit(struct connection *connection, struct refusal *refusal) {
    const struct server_context *context = connection->context;
    struct exchange *exchange = &connection->exchange;
    const struct request *request = &exchange->request;
    struct error err;
    bool is_routed =
        target_parse(&exchange->target, buffer_text(&request->target), &err) == STATUS_OK
            ? router_find(context->router, request->method, &exchange->target, &exchange->endpoint,
                          refusal)
            : refuse(refusal, 400, "invalid_request", "%s", err.text);
    const struct route *route = exchange->endpoint->route;
    /* The guard's refusal replaces the router's, so that a stranger does not learn the routes. */
    bool is_tcp = connection->handle.type == UV_TCP;
    if (!guard_admits(&context->guard, request, route->access, is_tcp, refusal)) return false;
    if (!is_routed || !route_bind_parameters(route, &exchange->target, refusal)) return false;
    if (context->phase != SERVER_SERVING && !access_needs_no_token(route->access)) {
        return refuse(refusal, 503, "not_ready", "the daemon is still loading its store");
    }
    return true;
}

/* Makes room for the body, as declared or as read so far. */
static bool admit_body(struct connection *connection, struct refusal *refusal) {
    struct server_context *context = connection->context;
    struct request *request = &connection->exchange.request;
    const struct route *route = connection->exchange.endpoint->route;
    uint64_t bytes = MAX(request->declared_bytes, request->body.length);
    if (bytes == 0) return true;
    if (route->max_body_bytes == 0) {
        return refuse(refusal, 413, "too_large", "%s %s takes no body", route->method, route->path);
    }
    if (bytes > route->max_body_bytes) {
        return refuse(refusal, 413, "too_large", "the body is over this route's limit of %zu bytes",
                      route->max_body_bytes);
    }
    if (!reserve_memory(&context->request_bytes, context->limits.body_memory_bytes, bytes,
                        &connection->request_bytes)) {
        return refuse(refusal, 503, "overloaded", "other requests fill http.body_memory");
    }
    buffer_reserve(&request->body, bytes - request->body.length);
    return true;
}

/* A request without a body is checked at its end instead, so that a refusal keeps the connection.
 */
static bool on_head(struct connection *connection, struct refusal *refusal) {
    const struct request *request = &connection->exchange.request;
    struct reply *reply = &connection->exchange.reply;
    reply->omit_body = strcmp(request->method, "HEAD") == 0;
    reply->is_http_1_0 = request->is_http_1_0;
    reply->keep_alive = request->keep_alive;
    if (!has_body(request)) return true;
    if (!admit(connection, refusal) || !admit_body(connection, refusal)) return false;
    if (request->expects_continue) {
        reply_continue(reply);
        send_reply(connection);
    }
    return true;
}

/* Waking a lane's thread takes a good part of a short query's time, and on a busy machine it is a
 * second wait for a processor. So the event loop runs such a query itself, unless queries have
 * lately overlapped: they then need every processor, and must not wait for each other. */
static bool suits_event_loop(const struct connection *connection, bool has_more_input) {
    struct server_context *context = connection->context;
    const struct exchange *exchange = &connection->exchange;
    if (exchange->lane != LANE_QUICK) return false;
    double now = exchange->received_at;
    bool has_waited = connection->number != context->last_served &&
                      now - context->last_ended < CLOSE_BEHIND_SECONDS;
    if (has_more_input || has_waited || lanes_load(context->lanes, LANE_QUICK) > 0) {
        context->crowded_until = now + CROWDED_SECONDS;
    }
    return exchange->endpoint->route->only_computes && now > context->crowded_until &&
           exchange->endpoint->quick_seconds < SHORT_QUERY_SECONDS;
}

static void dispatch(struct connection *connection, bool has_more_input) {
    struct server_context *context = connection->context;
    struct exchange *exchange = &connection->exchange;
    struct refusal refusal;
    exchange->received_at = clock_seconds();
    exchange->send_timeout_seconds = context->limits.send_timeout_seconds;
    if (has_body(&exchange->request) || admit(connection, &refusal)) {
        exchange->lane = exchange_choose_lane(exchange);
        if (access_needs_no_token(exchange->endpoint->route->access)) {
            exchange_run(exchange);
            send_reply(connection);
            return;
        }
        if (suits_event_loop(connection, has_more_input)) {
            exchange_run(exchange);
            context->last_served = connection->number;
            context->last_ended = clock_seconds();
            send_reply(connection);
            return;
        }
        if (lanes_submit(context->lanes, exchange, &refusal)) {
            connection->state = STATE_RUNNING;
            uv_timer_stop(&connection->timer);
            return;
        }
    }
    exchange_refuse(exchange, &refusal);
    send_reply(connection);
}

/* Each byte of a body extends the deadline, so a large upload may take long, but a stalled one
 * times out. */
static void extend_deadline(struct connection *connection, size_t body_bytes) {
    double left = (double)uv_timer_get_due_in(&connection->timer) / 1e3;
    double earned = (double)body_bytes / MIN_BODY_BYTES_PER_SECOND;
    double most = connection->context->limits.request_timeout_seconds;
    enter(connection, STATE_READING, MIN(left + earned, most));
}

static bool read_some(struct connection *connection, struct text *input, struct refusal *refusal) {
    struct request *request = &connection->exchange.request;
    size_t body_before = request->body.length;
    enum request_step step = request_feed(request, input, refusal);
    if (step == REQUEST_FAILED) return false;
    if (step == REQUEST_HEAD) return on_head(connection, refusal);
    if (request->body.length > body_before) {
        if (!admit_body(connection, refusal)) return false;
        extend_deadline(connection, request->body.length - body_before);
    }
    if (step == REQUEST_END) dispatch(connection, input->length > 0);
    return true;
}

static bool wants_input(const struct connection *connection) {
    return connection->state == STATE_IDLE || connection->state == STATE_READING;
}

/* Returns the part of the input that has to wait. */
static struct text consume(struct connection *connection, struct text input) {
    while (input.length && wants_input(connection)) {
        if (connection->state == STATE_IDLE) {
            enter(connection, STATE_READING, connection->context->limits.request_timeout_seconds);
        }
        struct refusal refusal;
        if (!read_some(connection, &input, &refusal)) refuse_and_close(connection, &refusal);
    }
    return connection->state == STATE_LINGERING ? text_of("") : input;
}

static void cancel(struct connection *connection) {
    struct exchange *exchange = &connection->exchange;
    exchange_cancel(exchange);
    if (!lanes_withdraw(connection->context->lanes, exchange)) return;
    struct refusal refusal;
    (void)refuse(&refusal, 503, "cancelled", "the request was cancelled before it started");
    refuse_and_close(connection, &refusal);
}

/* The end of input may only mean that the client has no more to say, as with netcat; TCP cannot
 * tell. So short work is finished and answered, and only long work is cancelled. */
static void handle_end_of_input(struct connection *connection) {
    enum lane lane = connection->exchange.lane;
    if (connection->state == STATE_RUNNING && lane != LANE_QUICK && lane != LANE_INGEST) {
        cancel(connection);
    }
    if (connection->state != STATE_RUNNING && connection->state != STATE_WRITING) {
        close_now(connection);
    }
}

static void on_allocate(uv_handle_t *handle, size_t suggested, uv_buf_t *out) {
    (void)suggested;
    const struct connection *connection = handle->data;
    bool is_busy = connection->state == STATE_RUNNING || connection->state == STATE_WRITING;
    *out = uv_buf_init(connection->context->read_buffer,
                       is_busy ? MAX_BACKLOG_BYTES : READ_BUFFER_BYTES);
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer) {
    struct connection *connection = stream->data;
    if (length < 0) {
        connection->has_input_ended = true;
        uv_read_stop(stream);
        handle_end_of_input(connection);
        return;
    }
    struct text rest = consume(connection, (struct text){buffer->base, (size_t)length});
    buffer_add_text(&connection->backlog, rest);
    connection->is_paused = connection->backlog.length >= MAX_BACKLOG_BYTES;
    if (connection->is_paused) uv_read_stop(stream);
}

/* Takes up the input that came during the last reply. */
static void resume(struct connection *connection) {
    struct buffer *backlog = &connection->backlog;
    struct text rest = consume(connection, buffer_text(backlog));
    if (rest.length) memmove(backlog->data, rest.data, rest.length);
    backlog->length = rest.length;
    if (rest.length == 0) buffer_free(backlog);
    if (connection->has_input_ended) {
        handle_end_of_input(connection);
    } else if (connection->is_paused && rest.length == 0 && connection->state != STATE_CLOSED) {
        connection->is_paused = false;
        uv_read_start(&connection->stream, on_allocate, on_read);
    }
}

void connection_on_handled(struct exchange *exchange) {
    struct connection *connection = (struct connection *)exchange;
    send_reply(connection);
    resume(connection);
}

static void on_timeout(uv_timer_t *timer) {
    struct connection *connection = timer->data;
    if (connection->state == STATE_READING) {
        struct refusal refusal;
        (void)refuse(&refusal, 408, "timeout", "the request came too slowly: see %s",
                     "http.request_timeout");
        refuse_and_close(connection, &refusal);
    } else if (connection->state != STATE_WRITING) {
        close_now(connection);
    } else if (connection->context->phase != SERVER_STOPPING &&
               uv_stream_get_write_queue_size(&connection->stream) < connection->unsent_bytes) {
        await_reader(connection);
    } else {
        cut(connection);
    }
}

/* Opening and closing */

static struct connection *create(struct server_context *context, uv_stream_t *listener) {
    struct connection *connection = mem_zeroed(1, sizeof *connection);
    connection->context = context;
    connection->number = ++context->accepted;
    connection->exchange.app = context->app;
    connection->exchange.graph = context->graph;
    connection->exchange.threads = context->threads;
    connection->exchange.reply.store_id = context->store_id;
    if (listener->type == UV_TCP) {
        uv_tcp_init(listener->loop, &connection->tcp);
        uv_tcp_nodelay(&connection->tcp, 1);
        /* Finds a client whose machine vanished while a long request of its own was running. */
        uv_tcp_keepalive(&connection->tcp, 1, 60);
    } else {
        uv_pipe_init(listener->loop, &connection->pipe, 0);
    }
    uv_timer_init(listener->loop, &connection->timer);
    connection->handle.data = connection->timer.data = connection;

    connection->next = context->connections;
    connection->link = &context->connections;
    if (connection->next) connection->next->link = &connection->next;
    context->connections = connection;
    context->connection_count++;
    return connection;
}

static void refuse_connection(struct connection *connection) {
    const struct server_context *context = connection->context;
    struct refusal refusal;
    (void)refuse(&refusal, 503, "overloaded", "all %u connections are in use: see %s",
                 context->limits.max_connections, "http.max_connections");
    log_warning("turned a client away: %s", refusal.message.text);
    refuse_and_close(connection, &refusal);
    if (context->connection_count > context->limits.max_connections + SPARE_CONNECTIONS) {
        close_now(connection);
    }
}

void connection_accept(struct server_context *context, uv_stream_t *listener) {
    struct connection *connection = create(context, listener);
    await_request(connection);
    /* The longer idle timeout applies only after a first request. */
    enter(connection, STATE_IDLE, context->limits.request_timeout_seconds);
    if (uv_accept(listener, &connection->stream) < 0 ||
        uv_fileno(&connection->handle, &connection->exchange.reply.socket) < 0 ||
        uv_read_start(&connection->stream, on_allocate, on_read) < 0) {
        close_now(connection);
    } else if (context->connection_count > context->limits.max_connections) {
        refuse_connection(connection);
    }
}

void connection_stop_all(struct server_context *context) {
    for (struct connection *connection = context->connections; connection;
         connection = connection->next) {
        if (connection->state == STATE_RUNNING) {
            cancel(connection);
        } else if (connection->state == STATE_WRITING) {
            await_reader(connection);
        } else {
            close_now(connection);
        }
    }
}
