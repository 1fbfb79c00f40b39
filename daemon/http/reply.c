#include "daemon/http/reply.h"

#include <errno.h>
#include <sys/socket.h>
#include <time.h>

#include "core/base/json_writer.h"

static void add_header(struct buffer *head, const char *name, const char *value) {
    buffer_add_string(head, name);
    buffer_add_string(head, ": ");
    buffer_add_string(head, value);
    buffer_add_string(head, "\r\n");
}

static const char *current_date(void) {
    static _Thread_local time_t formatted_at;
    static _Thread_local char date[32];
    time_t now = time(NULL);
    if (now != formatted_at) {
        struct tm utc;
        strftime(date, sizeof date, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&now, &utc));
        formatted_at = now;
    }
    return date;
}

static const char *reason_phrase(unsigned status) {
    switch (status) {
    case 200: return "OK";
    case 302: return "Found";
    case 304: return "Not Modified";
    case 400: return "Bad Request";
    case 401: return "Unauthorized";
    case 403: return "Forbidden";
    case 404: return "Not Found";
    case 405: return "Method Not Allowed";
    case 408: return "Request Timeout";
    case 413: return "Payload Too Large";
    case 415: return "Unsupported Media Type";
    case 431: return "Request Header Fields Too Large";
    case 500: return "Internal Server Error";
    case 501: return "Not Implemented";
    case 503: return "Service Unavailable";
    case 505: return "HTTP Version Not Supported";
    default: return "";
    }
}

static void begin_head(struct reply *reply, unsigned status, const char *content_type) {
    struct buffer *head = &reply->head;
    reply->status = status;
    buffer_add_string(head, "HTTP/1.1 ");
    buffer_add_decimal(head, status);
    buffer_add_char(head, ' ');
    buffer_add_string(head, reason_phrase(status));
    buffer_add_string(head, "\r\n");
    add_header(head, "Date", current_date());
    add_header(head, "Cairn-Store", reply->store_id);
    add_header(head, "Content-Type", content_type);
    if (!reply->keep_alive) add_header(head, "Connection", "close");
    if (reply->keep_alive && reply->is_http_1_0) add_header(head, "Connection", "keep-alive");
}

static void end_head_with_length(struct reply *reply) {
    buffer_add_string(&reply->head, "Content-Length: ");
    buffer_add_decimal(&reply->head, reply->body.length);
    buffer_add_string(&reply->head, "\r\n\r\n");
    if (reply->omit_body) reply->body.length = 0;
}

void reply_whole(struct reply *reply, unsigned status, const char *content_type,
                 const char *headers) {
    begin_head(reply, status, content_type);
    buffer_add_string(&reply->head, headers);
    end_head_with_length(reply);
}

void reply_chunk(struct reply *reply, const char *content_type, bool is_last) {
    if (reply->status == 0) {
        if (reply->is_http_1_0) reply->keep_alive = false;
        begin_head(reply, 200, content_type);
        if (!reply->is_http_1_0) add_header(&reply->head, "Transfer-Encoding", "chunked");
        buffer_add_string(&reply->head, "\r\n");
    }
    if (reply->omit_body) reply->body.length = 0;
    if (reply->omit_body || reply->is_http_1_0) return;
    if (reply->body.length) {
        buffer_printf(&reply->head, "%zx\r\n", reply->body.length);
        buffer_add_string(&reply->body, "\r\n");
    }
    if (is_last) buffer_add_string(&reply->body, "0\r\n\r\n");
}

void reply_refusal(struct reply *reply, const struct refusal *refusal) {
    reply_clear(reply);
    struct json_writer json = {.out = &reply->body};
    json_open_object(&json, NULL);
    json_open_object(&json, "error");
    json_put_string(&json, "code", refusal->code);
    json_put_string(&json, "message", refusal->message.text);
    json_close_object(&json);
    json_close_object(&json);
    json_end_line(&json);

    begin_head(reply, refusal->status, "application/json");
    if (refusal->status == 401) add_header(&reply->head, "WWW-Authenticate", "Bearer");
    if (refusal->status == 405) add_header(&reply->head, "Allow", refusal->allow);
    if (refusal->status == 503) add_header(&reply->head, "Retry-After", "1");
    end_head_with_length(reply);
}

void reply_continue(struct reply *reply) {
    reply_clear(reply);
    buffer_add_string(&reply->head, "HTTP/1.1 100 Continue\r\n\r\n");
}

static struct iovec tail_of(const struct buffer *buffer, size_t skipped) {
    if (skipped >= buffer->length) return (struct iovec){0};
    return (struct iovec){buffer->data + skipped, buffer->length - skipped};
}

size_t reply_unsent(const struct reply *reply, struct iovec parts[2]) {
    parts[0] = tail_of(&reply->head, reply->sent_bytes);
    parts[1] =
        tail_of(&reply->body, reply->sent_bytes - MIN(reply->sent_bytes, reply->head.length));
    return parts[0].iov_len + parts[1].iov_len;
}

enum reply_progress reply_send(struct reply *reply) {
    struct iovec parts[2];
    while (reply_unsent(reply, parts) > 0) {
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
        ssize_t sent = sendmsg(reply->socket, &message, MSG_NOSIGNAL);
        if (sent >= 0) {
            reply->sent_bytes += (size_t)sent;
        } else if (errno != EINTR) {
            return errno == EAGAIN ? REPLY_BLOCKED : REPLY_FAILED;
        }
    }
    reply_clear(reply);
    return REPLY_SENT;
}

void reply_clear(struct reply *reply) {
    reply->head.length = 0;
    reply->body.length = 0;
    reply->sent_bytes = 0;
}

void reply_free(struct reply *reply) {
    buffer_free(&reply->head);
    buffer_free(&reply->body);
    reply->sent_bytes = 0;
}
