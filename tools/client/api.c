#include "tools/client/api.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <http_parser.h>

#include "connectors/config/text_file.h"
#include "tools/client/dial.h"

enum { READ_BYTES = 1 << 16, REPLY_MAX_BYTES = 1 << 30 };

struct api {
    const char *server;
    const char *token_file;
    double timeout_seconds;
    int fd; /* -1 while not connected. */
    int http_status;
    struct buffer token;
    struct buffer reply;
    struct json_parser *json;
};

struct api *api_create(const char *server, const char *token_file) {
    struct api *api = mem_alloc(sizeof *api);
    *api = (struct api){.server = server, .token_file = token_file, .fd = -1};
    return api;
}

static void hang_up(struct api *api) {
    if (api->fd >= 0) close(api->fd);
    api->fd = -1;
}

void api_destroy(struct api *api) {
    if (api == NULL) return;
    hang_up(api);
    buffer_free(&api->token);
    buffer_free(&api->reply);
    json_parser_destroy(api->json);
    free(api);
}

void api_set_timeout(struct api *api, double seconds) {
    api->timeout_seconds = seconds;
}

int api_http_status(const struct api *api) {
    return api->http_status;
}

enum status api_parse(struct api *api, struct text reply, struct json_value *out,
                      struct error *err) {
    if (api->json == NULL) api->json = json_parser_create();
    if (json_parse(api->json, reply, out, err) == STATUS_OK) return STATUS_OK;
    return error_context(err, STATUS_IO, "the reply from %s is not JSON", api->server);
}

static enum status read_token(struct api *api, struct error *err) {
    enum status st = text_file_read_token("--token-file", api->token_file, &api->token, err);
    if (st != STATUS_OK) api->token.length = 0;
    return st;
}

/* An idle connection has nothing to read, unless the daemon has closed it. */
static enum status ensure_connected(struct api *api, struct error *err) {
    if (api->token_file && api->token.length == 0) TRY(read_token(api, err));
    if (api->fd >= 0 && poll(&(struct pollfd){.fd = api->fd, .events = POLLIN}, 1, 0) != 0)
        hang_up(api);
    return api->fd >= 0 ? STATUS_OK : dial(api->server, api->timeout_seconds, &api->fd, err);
}

static enum status connection_lost(struct api *api, int cause, struct error *err) {
    hang_up(api);
    if (cause == EAGAIN) {
        return error_set(err, STATUS_IO, "cairnd at %s was silent for %g s", api->server,
                         api->timeout_seconds);
    }
    return error_set(err, STATUS_IO,
                     "the connection to cairnd at %s ended before its reply did%s%s", api->server,
                     cause ? ": " : "", cause ? strerror(cause) : "");
}

/* 0, or an errno. */
static int send_all(int fd, struct text bytes, int flags) {
    for (size_t at = 0; at < bytes.length;) {
        ssize_t sent = send(fd, bytes.data + at, bytes.length - at, flags | MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) return errno;
        at += (size_t)MAX(sent, 0);
    }
    return 0;
}

enum status api_send(struct api *api, const char *method, const struct url *url, struct text body,
                     struct error *err) {
    api->http_status = 0;
    TRY(ensure_connected(api, err));
    struct buffer head = {0};
    buffer_printf(&head, "%s %.*s HTTP/1.1\r\nHost: %s\r\n", method, TEXT_ARG(url->text),
                  strchr(api->server, '/') ? "localhost" : api->server);
    if (api->token.length)
        buffer_printf(&head, "Authorization: Bearer %.*s\r\n", TEXT_ARG(api->token));
    if (body.length || strcmp(method, "GET") != 0)
        buffer_printf(&head, "Content-Length: %zu\r\n", body.length);
    buffer_add_string(&head, "\r\n");
    int cause = send_all(api->fd, buffer_text(&head), body.length ? MSG_MORE : 0);
    if (cause == 0) cause = send_all(api->fd, body, 0);
    buffer_free(&head);
    /* A daemon that refuses a request may close before all of it is sent. Its reply says why. */
    if (cause == 0 || cause == EPIPE || cause == ECONNRESET) return STATUS_OK;
    return connection_lost(api, cause, err);
}

struct reception {
    struct api *api;
    api_sink sink; /* NULL gathers the body in api->reply. */
    void *context;
    enum status status;
    struct error *err;
    bool complete;
};

static bool is_success(unsigned http_status) {
    return http_status / 100 == 2;
}

static int on_body(http_parser *parser, const char *bytes, size_t length) {
    struct reception *to = parser->data;
    if (to->sink && is_success(parser->status_code)) {
        to->status = to->sink(to->context, (struct text){bytes, length}, to->err);
    } else if (to->api->reply.length + length > REPLY_MAX_BYTES) {
        to->status = error_set(to->err, STATUS_TOO_LARGE, "the reply from %s is over 1 GiB",
                               to->api->server);
    } else {
        buffer_append(&to->api->reply, bytes, length);
    }
    return to->status != STATUS_OK;
}

static int on_complete(http_parser *parser) {
    ((struct reception *)parser->data)->complete = parser->status_code >= HTTP_STATUS_OK;
    return 0;
}

static enum status read_reply(struct reception *to, struct error *err) {
    static const http_parser_settings callbacks = {.on_body = on_body,
                                                   .on_message_complete = on_complete};
    struct api *api = to->api;
    http_parser parser = {.data = to};
    http_parser_init(&parser, HTTP_RESPONSE);
    while (!to->complete) {
        char bytes[READ_BYTES];
        ssize_t length = recv(api->fd, bytes, sizeof bytes, 0);
        if (length < 0 && errno == EINTR) continue;
        if (length < 0) return connection_lost(api, errno, err);
        http_parser_execute(&parser, &callbacks, bytes, (size_t)length);
        TRY(to->status);
        if (length == 0 && !to->complete) return connection_lost(api, 0, err);
        if (parser.http_errno != HPE_OK) {
            return error_set(err, STATUS_IO, "the reply from %s is not HTTP: %s", api->server,
                             http_errno_description(HTTP_PARSER_ERRNO(&parser)));
        }
    }
    api->http_status = (int)parser.status_code;
    if (!http_should_keep_alive(&parser)) hang_up(api);
    return STATUS_OK;
}

static enum status status_of(int http_status) {
    switch (http_status) {
    case HTTP_STATUS_NOT_FOUND: return STATUS_NOT_FOUND;
    case HTTP_STATUS_PAYLOAD_TOO_LARGE: return STATUS_TOO_LARGE;
    case HTTP_STATUS_SERVICE_UNAVAILABLE: return STATUS_BUSY;
    default: return http_status / 100 == 4 ? STATUS_INVALID : STATUS_IO;
    }
}

static enum status refusal(struct api *api, struct error *err) {
    enum status st = status_of(api->http_status);
    struct json_value root = {0};
    struct text message;
    if (api_parse(api, buffer_text(&api->reply), &root, err) != STATUS_OK ||
        !json_to_text(json_get(json_get(root, "error"), "message"), &message)) {
        return error_set(err, st, "%s answered %d %s", api->server, api->http_status,
                         http_status_str((enum http_status)api->http_status));
    }
    bool lacks_token = api->http_status == HTTP_STATUS_UNAUTHORIZED && api->token_file == NULL;
    return error_set(err, st, "%.*s%s", TEXT_ARG(message),
                     lacks_token ? " (use --token-file or CAIRN_TOKEN_FILE)" : "");
}

enum status api_receive_stream(struct api *api, api_sink sink, void *context, struct error *err) {
    struct reception to = {.api = api, .sink = sink, .context = context, .err = err};
    api->reply.length = 0;
    enum status st = read_reply(&to, err);
    if (st != STATUS_OK) {
        hang_up(api);
        return st;
    }
    return is_success((unsigned)api->http_status) ? STATUS_OK : refusal(api, err);
}

enum status api_receive(struct api *api, struct text *reply, struct error *err) {
    TRY(api_receive_stream(api, NULL, NULL, err));
    *reply = buffer_text(&api->reply);
    return STATUS_OK;
}

enum status api_get(struct api *api, const struct url *url, struct text *reply, struct error *err) {
    TRY(api_send(api, "GET", url, text_of(""), err));
    return api_receive(api, reply, err);
}

enum status api_post(struct api *api, const struct url *url, struct text body, struct text *reply,
                     struct error *err) {
    TRY(api_send(api, "POST", url, body, err));
    return api_receive(api, reply, err);
}
