#include "tools/client/api.h"

#include <errno.h>
#include <sys/un.h>

#include <curl/curl.h>

#include "connectors/config/text_file.h"
#include "connectors/system/clock.h"
#include "connectors/text/slice.h"

enum { REPLY_MAX_BYTES = 1 << 30, TRANSFER_BUFFER_BYTES = 1 << 19, POLL_MS = 1000 };
static const double CONNECT_SECONDS = 10;

/* One request and its reply. */
struct api_exchange {
    struct text unsent;
    size_t body_bytes;
    api_sink sink; /* NULL gathers the body in api->reply. */
    void *context;
    enum status sink_status;
    struct error sink_error;
    bool is_done;
    CURLcode result;
};

struct api {
    const char *server;
    const char *token_file;
    const char *ca_file;
    double timeout_seconds;

    /* Set by the first request. The multi handle lets a transfer rest between send and receive. */
    CURLM *multi;
    CURL *curl;
    struct curl_slist *headers;
    struct buffer base_url;
    char curl_error[CURL_ERROR_SIZE];

    struct api_exchange exchange;
    int http_status;
    struct buffer reply;
    struct json_parser *json;
};

struct api *api_create(const char *server, const char *token_file, const char *ca_file) {
    struct api *api = mem_alloc(sizeof *api);
    *api = (struct api){.server = server, .token_file = token_file, .ca_file = ca_file};
    return api;
}

void api_destroy(struct api *api) {
    if (api == NULL) return;
    if (api->multi) {
        curl_multi_remove_handle(api->multi, api->curl);
        curl_easy_cleanup(api->curl);
        curl_multi_cleanup(api->multi);
    }
    curl_slist_free_all(api->headers);
    buffer_free(&api->base_url);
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

static long number_info(struct api *api, CURLINFO info) {
    long value = 0;
    curl_easy_getinfo(api->curl, info, &value);
    return value;
}

static size_t size_info(struct api *api, CURLINFO info) {
    curl_off_t value = 0;
    curl_easy_getinfo(api->curl, info, &value);
    return (size_t)value;
}

static bool has_succeeded(struct api *api) {
    return number_info(api, CURLINFO_RESPONSE_CODE) / 100 == 2;
}

static size_t on_send(char *out, size_t one, size_t room, void *context) {
    struct text *unsent = &((struct api *)context)->exchange.unsent;
    size_t length = MIN(one * room, unsent->length);
    if (length) memcpy(out, unsent->data, length);
    *unsent = (struct text){unsent->data + length, unsent->length - length};
    return length;
}

/* libcurl repeats a request whose kept-alive connection dies unanswered, if it can rewind the body.
 * The daemon may have stored those events, and posts would then count twice. */
static int on_rewind(void *context, curl_off_t offset, int origin) {
    (void)context, (void)offset, (void)origin;
    return CURL_SEEKFUNC_CANTSEEK;
}

static size_t on_receive(char *bytes, size_t one, size_t count, void *context) {
    struct api *api = context;
    struct api_exchange *exchange = &api->exchange;
    struct text piece = {bytes, one * count};
    if (exchange->sink && has_succeeded(api)) {
        exchange->sink_status = exchange->sink(exchange->context, piece, &exchange->sink_error);
    } else if (api->reply.length + piece.length > REPLY_MAX_BYTES) {
        exchange->sink_status = error_set(&exchange->sink_error, STATUS_TOO_LARGE,
                                          "the reply from %s is over 1 GiB", api->server);
    } else {
        buffer_add_text(&api->reply, piece);
    }
    return exchange->sink_status == STATUS_OK ? piece.length : 0;
}

static bool is_url(const char *server) {
    return text_starts_with(text_of(server), "http://") ||
           text_starts_with(text_of(server), "https://");
}

static const char *socket_path(const char *server) {
    return text_starts_with(text_of(server), "unix:") ? server + strlen("unix:") : NULL;
}

/* What comes before a route's path. A URL may have a path of its own, for a proxy. */
static enum status make_base_url(const char *server, struct buffer *out, struct error *err) {
    const char *path = socket_path(server);
    const char *colon = strrchr(server, ':');
    uint64_t port = 0;
    out->length = 0;
    if (path) {
        const size_t most = sizeof(struct sockaddr_un){0}.sun_path - 1;
        if (*path == '\0' || strlen(path) > most) {
            return error_set(err, STATUS_INVALID, "a socket's path has 1 to %zu bytes", most);
        }
        buffer_add_string(out, "http://localhost");
    } else if (is_url(server) && strpbrk(server, "?#") == NULL) {
        buffer_add_string(out, server);
        while (out->data[out->length - 1] == '/') out->length--;
    } else if (colon && colon != server && strpbrk(server, "/?#@") == NULL &&
               text_to_u64(text_of(colon + 1), &port) && port <= UINT16_MAX) {
        bool needs_brackets = server[0] != '[' && strchr(server, ':') != colon;
        buffer_printf(out, "http://%s%.*s%s%s", needs_brackets ? "[" : "", (int)(colon - server),
                      server, needs_brackets ? "]" : "", colon);
    } else {
        return error_set(err, STATUS_INVALID,
                         "an address is unix:PATH or HOST:PORT, or an http:// or https:// URL");
    }
    return STATUS_OK;
}

static enum status add_token(struct api *api, struct error *err) {
    struct buffer token = {0};
    struct buffer header = {0};
    enum status st = text_file_read_token("--token-file", api->token_file, &token, err);
    if (st == STATUS_OK) {
        buffer_printf(&header, "Authorization: Bearer %.*s", TEXT_ARG(token));
        api->headers = curl_slist_append(api->headers, buffer_string(&header));
    }
    buffer_free(&token);
    buffer_free(&header);
    return st;
}

static enum status open_handles(struct api *api, struct error *err) {
    enum status st = make_base_url(api->server, &api->base_url, err);
    if (st != STATUS_OK) return error_context(err, st, "cannot reach cairnd at %s", api->server);
    if (api->token_file) TRY(add_token(api, err));
    /* Without a value, these keep libcurl from adding its own. */
    api->headers = curl_slist_append(api->headers, "Expect:");
    api->headers = curl_slist_append(api->headers, "Content-Type:");
    CURL *curl = api->curl = curl_easy_init();
    api->multi = curl_multi_init();
    if (curl == NULL || api->multi == NULL) {
        return error_set(err, STATUS_NO_MEMORY, "cannot start libcurl");
    }
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, api->curl_error);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, api->headers);
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_PATH_AS_IS, 1L); /* "." and ".." are ids. */
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, socket_path(api->server));
    /* Only a URL goes through the proxy that the environment names. */
    if (!is_url(api->server)) curl_easy_setopt(curl, CURLOPT_PROXY, "");
    if (api->ca_file) curl_easy_setopt(curl, CURLOPT_CAINFO, api->ca_file);
    curl_easy_setopt(curl, CURLOPT_BUFFERSIZE, (long)TRANSFER_BUFFER_BYTES);
    curl_easy_setopt(curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)TRANSFER_BUFFER_BYTES);
    curl_easy_setopt(curl, CURLOPT_READFUNCTION, on_send);
    curl_easy_setopt(curl, CURLOPT_READDATA, api);
    curl_easy_setopt(curl, CURLOPT_SEEKFUNCTION, on_rewind);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, api);
    return STATUS_OK;
}

/* Runs the transfer until the reply has ended or, if `only_send`, the request has left. libcurl has
 * no limit on silence that is finer than a second, so that is kept here. */
static enum status run_transfer(struct api *api, bool only_send, struct error *err) {
    struct api_exchange *exchange = &api->exchange;
    size_t moved = 0;
    double moved_at = clock_seconds();
    while (!exchange->is_done) {
        int count = 0;
        CURLMcode code = curl_multi_perform(api->multi, &count);
        if (code != CURLM_OK) return error_set(err, STATUS_IO, "%s", curl_multi_strerror(code));
        const CURLMsg *message = curl_multi_info_read(api->multi, &count);
        if (message) {
            exchange->is_done = true;
            exchange->result = message->data.result;
            break;
        }
        size_t head = (size_t)number_info(api, CURLINFO_REQUEST_SIZE);
        size_t sent = size_info(api, CURLINFO_SIZE_UPLOAD_T);
        if (only_send && head > 0 && sent == exchange->body_bytes) break;

        size_t total = head + sent + size_info(api, CURLINFO_SIZE_DOWNLOAD_T);
        double now = clock_seconds();
        if (total != moved) moved_at = now;
        moved = total;
        double wait_ms = POLL_MS;
        if (api->timeout_seconds > 0) {
            wait_ms = MIN(wait_ms, (moved_at + api->timeout_seconds - now) * 1e3);
        }
        if (wait_ms <= 0) {
            return error_set(err, STATUS_IO, "cairnd at %s was silent for %g s", api->server,
                             api->timeout_seconds);
        }
        curl_multi_poll(api->multi, NULL, 0, (int)wait_ms + 1, NULL);
    }
    return STATUS_OK;
}

static enum status transfer_failure(struct api *api, struct error *err) {
    CURLcode result = api->exchange.result;
    const char *cause = api->curl_error[0] ? api->curl_error : curl_easy_strerror(result);
    int os_error = (int)number_info(api, CURLINFO_OS_ERRNO);
    const char *hint = "";
    switch (result) {
    case CURLE_UNSUPPORTED_PROTOCOL:
    case CURLE_WEIRD_SERVER_REPLY:
        return error_set(err, STATUS_IO, "the reply from %s is not HTTP", api->server);
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_SEND_FAIL_REWIND:
    case CURLE_SEND_ERROR:
    case CURLE_RECV_ERROR:
        return error_set(err, STATUS_IO,
                         "the connection to cairnd at %s ended before its reply did%s%s",
                         api->server, os_error ? ": " : "", os_error ? strerror(os_error) : "");
    case CURLE_COULDNT_CONNECT:
        if (os_error) cause = strerror(os_error);
        if (os_error == EACCES) hint = " (the socket's group may use it)";
        if (os_error == ENOENT || os_error == ECONNREFUSED) {
            hint = " (is it running? --server or CAIRN_SERVER names another address)";
        }
        break;
    case CURLE_PEER_FAILED_VERIFICATION:
        hint = " (CAIRN_CA_FILE names the certificate of a private authority)";
        break;
    default: break;
    }
    return error_set(err, STATUS_IO, "cannot reach cairnd at %s: %s%s", api->server, cause, hint);
}

enum status api_send(struct api *api, const char *method, const struct url *url, struct text body,
                     struct error *err) {
    api->http_status = 0;
    if (api->multi == NULL) TRY(open_handles(api, err));
    curl_multi_remove_handle(api->multi, api->curl);
    api->exchange = (struct api_exchange){.unsent = body, .body_bytes = body.length};
    api->curl_error[0] = '\0';
    api->reply.length = 0;

    struct buffer address = {0};
    buffer_printf(&address, "%.*s%.*s", TEXT_ARG(api->base_url), TEXT_ARG(url->text));
    curl_easy_setopt(api->curl, CURLOPT_URL, buffer_string(&address));
    buffer_free(&address);
    curl_easy_setopt(api->curl, strcmp(method, "GET") == 0 ? CURLOPT_HTTPGET : CURLOPT_POST, 1L);
    curl_easy_setopt(api->curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)body.length);
    double connect_seconds = api->timeout_seconds > 0 ? api->timeout_seconds : CONNECT_SECONDS;
    curl_easy_setopt(api->curl, CURLOPT_CONNECTTIMEOUT_MS, (long)(connect_seconds * 1e3) + 1);
    curl_multi_add_handle(api->multi, api->curl);
    TRY(run_transfer(api, true, err));
    /* A daemon that refuses a request may close before all of it is sent. Its reply says why. Once
     * all is sent, the request may have been carried out, so a failure is api_receive()'s to
     * report. */
    bool has_failed = api->exchange.is_done && api->exchange.result != CURLE_OK;
    bool is_sent = body.length > 0 && api->exchange.unsent.length == 0;
    if (!has_failed || is_sent || number_info(api, CURLINFO_RESPONSE_CODE) != 0) return STATUS_OK;
    return transfer_failure(api, err);
}

static enum status status_of(int http_status) {
    switch (http_status) {
    case 404: return STATUS_NOT_FOUND;
    case 413: return STATUS_TOO_LARGE;
    case 503: return STATUS_BUSY;
    default: return http_status / 100 == 4 ? STATUS_INVALID : STATUS_IO;
    }
}

static enum status refusal(struct api *api, struct error *err) {
    enum status st = status_of(api->http_status);
    struct json_value root = {0};
    struct text message;
    if (api_parse(api, buffer_text(&api->reply), &root, err) != STATUS_OK ||
        !json_to_text(json_get(json_get(root, "error"), "message"), &message)) {
        /* Only the daemon's own 503 promises that nothing was done. */
        return error_set(err, st == STATUS_BUSY ? STATUS_IO : st,
                         "%s answered with HTTP status %d, and not as cairnd does", api->server,
                         api->http_status);
    }
    bool lacks_token = api->http_status == 401 && api->token_file == NULL;
    return error_set(err, st, "%.*s%s", TEXT_ARG(message),
                     lacks_token ? " (use --token-file or CAIRN_TOKEN_FILE)" : "");
}

enum status api_receive_stream(struct api *api, api_sink sink, void *context, struct error *err) {
    struct api_exchange *exchange = &api->exchange;
    if (sink && api->reply.length && has_succeeded(api)) {
        /* This much came while the request was being sent. */
        TRY(sink(context, buffer_text(&api->reply), err));
    }
    exchange->sink = sink;
    exchange->context = context;
    TRY(run_transfer(api, false, err));
    if (exchange->sink_status != STATUS_OK) {
        *err = exchange->sink_error;
        return exchange->sink_status;
    }
    int http_status = (int)number_info(api, CURLINFO_RESPONSE_CODE);
    if (exchange->result != CURLE_OK && http_status < 400) return transfer_failure(api, err);
    api->http_status = http_status;
    return has_succeeded(api) ? STATUS_OK : refusal(api, err);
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
