#include "daemon/http/exchange.h"

#include <poll.h>
#include <sys/socket.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "core/graph/graph.h"

#define JSON_TYPE "application/json"

/* nginx's code for a client that left. It appears only in metrics and logs. */
enum { STATUS_CLIENT_LEFT = 499 };

static const struct {
    unsigned status;
    const char *code;
} failures[] = {
    [STATUS_INVALID] = {400, "invalid_request"},
    [STATUS_NOT_FOUND] = {404, "not_found"},
    [STATUS_TOO_LARGE] = {413, "too_large"},
    [STATUS_BUSY] = {503, "busy"},
    [STATUS_CANCELLED] = {503, "cancelled"},
    [STATUS_NO_MEMORY] = {503, "out_of_memory"},
    [STATUS_IO] = {500, "io_error"},
    [STATUS_CORRUPT] = {500, "damaged_store"},
    [STATUS_DIVERGED] = {500, "diverged"},
};

void exchange_free(struct exchange *exchange) {
    request_free(&exchange->request);
    target_free(&exchange->target);
    reply_free(&exchange->reply);
}

void exchange_reset(struct exchange *exchange) {
    struct reply *reply = &exchange->reply;
    exchange_free(exchange);
    request_reset(&exchange->request);
    *reply = (struct reply){.socket = reply->socket, .store_id = reply->store_id};
    exchange->is_broken = false;
    atomic_store(&exchange->is_cancelled, false);
    atomic_store(&exchange->is_streaming, false);
}

static void record(const struct exchange *exchange, unsigned status) {
    double seconds = clock_seconds() - exchange->received_at;
    endpoint_record(exchange->endpoint, status, seconds);
    log_debug("%s %.*s: %u in %.3f ms", exchange->request.method,
              TEXT_ARG(buffer_text(&exchange->request.target)), status, seconds * 1e3);
}

void exchange_refuse(struct exchange *exchange, const struct refusal *refusal) {
    reply_refusal(&exchange->reply, refusal);
    record(exchange, refusal->status);
}

enum lane exchange_choose_lane(struct exchange *exchange) {
    const struct route *route = exchange->endpoint->route;
    if (route->choose_lane == NULL) return route->lane;
    return route->choose_lane(&(struct call){.app = exchange->app, .exchange = exchange});
}

/* This and exchange_stream() each set their own flag and then read the other's. So a stream either
 * sees that it is cancelled, or has its poll() ended by the shutdown. */
void exchange_cancel(struct exchange *exchange) {
    atomic_store(&exchange->is_cancelled, true);
    if (atomic_load(&exchange->is_streaming)) shutdown(exchange->reply.socket, SHUT_RDWR);
}

enum status exchange_stream(struct exchange *exchange, const char *content_type,
                            struct error *err) {
    struct reply *reply = &exchange->reply;
    atomic_store(&exchange->is_streaming, true);
    if (exchange->is_broken || atomic_load(&exchange->is_cancelled)) {
        return error_set(err, STATUS_CANCELLED, "cancelled");
    }
    reply_chunk(reply, content_type, false);
    enum reply_progress progress;
    while ((progress = reply_send(reply)) == REPLY_BLOCKED) {
        struct pollfd socket = {.fd = reply->socket, .events = POLLOUT};
        if (poll(&socket, 1, (int)(exchange->send_timeout_seconds * 1e3)) == 0) break;
    }
    exchange->is_broken = progress != REPLY_SENT;
    if (exchange->is_broken) return error_set(err, STATUS_CANCELLED, "the client stopped reading");
    return reply->omit_body ? error_set(err, STATUS_CANCELLED, "only the head is wanted")
                            : STATUS_OK;
}

void exchange_run(struct exchange *exchange) {
    const struct route *route = exchange->endpoint->route;
    struct reply *reply = &exchange->reply;
    struct call call = {
        .app = exchange->app,
        .control = {&exchange->is_cancelled, exchange->lane == LANE_QUICK ? 1 : exchange->threads},
        .body = buffer_text(&exchange->request.body),
        .json = {.out = &reply->body},
        .content_type = JSON_TYPE,
        .http_status = 200,
        .headers = "",
        .exchange = exchange,
    };
    if (!access_needs_no_token(route->access) && exchange->lane != LANE_INGEST &&
        exchange->lane != LANE_WAIT) {
        call.snapshot = graph_acquire(exchange->graph);
    }
    struct refusal refusal;
    refusal.message.text[0] = '\0';
    enum status st = route->handle(&call, &refusal.message);
    snapshot_release(call.snapshot);

    /* A streamed HEAD is cancelled on purpose once its head is sent, which is a success. */
    bool has_sent_head = reply->status != 0;
    if (!exchange->is_broken && (st == STATUS_OK || (reply->omit_body && has_sent_head))) {
        if (call.json.after_value && strcmp(call.content_type, JSON_TYPE) == 0)
            json_end_line(&call.json);
        if (has_sent_head) {
            reply_chunk(reply, call.content_type, true);
        } else {
            reply_whole(reply, call.http_status, call.content_type, call.headers);
        }
        record(exchange, reply->status);
    } else {
        if (st == STATUS_OK) st = STATUS_CANCELLED;
        refusal.status = failures[st].status;
        refusal.code = call.error_code ? call.error_code : failures[st].code;
        if (refusal.status == 500 || st == STATUS_NO_MEMORY) {
            log_error("%s %s: %s", exchange->request.method, route->path, refusal.message.text);
        }
        bool has_client_left =
            st == STATUS_CANCELLED && (exchange->is_broken || atomic_load(&exchange->is_cancelled));
        if (has_sent_head) {
            exchange->is_broken = true;
        } else {
            reply_refusal(reply, &refusal);
        }
        record(exchange, has_client_left ? STATUS_CLIENT_LEFT : refusal.status);
    }

    if (exchange->lane == LANE_QUICK) {
        /* An update that is lost to another thread's does no harm. */
        float mean = exchange->endpoint->quick_seconds;
        float seconds = (float)(clock_seconds() - exchange->received_at);
        exchange->endpoint->quick_seconds = mean + (seconds - mean) / 8;
    }
    if (!exchange->is_broken) exchange->is_broken = reply_send(reply) == REPLY_FAILED;
    /* Freed here, because unmapping a large body would hold up the event loop for milliseconds. */
    buffer_free(&exchange->request.body);
}
