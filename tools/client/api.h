/* A blocking HTTP client for the daemon, which keeps its connection alive. A reply that is not 2xx
 * is a failure whose message is the daemon's own. One thread at a time. */
#pragma once

#include "connectors/formats/json.h"
#include "core/base/buffer.h"

#define API_DEFAULT_SERVER "unix:/run/cairn/api.sock"

struct api;

/* `server` is unix:PATH, HOST:PORT or a URL. The files may be NULL. None of the three is looked at
 * before the first request, and all must outlive the client. */
struct api *api_create(const char *server, const char *token_file, const char *ca_file);
void api_destroy(struct api *api);

/* How long the daemon may be silent. 0, the default, is for ever. */
void api_set_timeout(struct api *api, double seconds);

/* A request's path and query. Start from url_of() or url_of_account(), add segments before
 * parameters, and end with url_free(). Segments and values are percent-encoded. */
struct url {
    struct buffer text;
    bool has_query;
};

struct url url_of(const char *path);
/* /v1/accounts/ID and then `tail`, which is "" or such as "/followers". */
struct url url_of_account(const char *id, const char *tail);
void url_segment(struct url *url, const char *segment);
/* Adds nothing if `value` is NULL. */
void url_parameter(struct url *url, const char *name, const char *value);
void url_number(struct url *url, const char *name, uint64_t value);
void url_free(struct url *url);

/* A whole exchange. *reply lasts until the next request. */
enum status api_get(struct api *api, const struct url *url, struct text *reply, struct error *err);
enum status api_post(struct api *api, const struct url *url, struct text body, struct text *reply,
                     struct error *err);

/* The same in two steps, so that a loader can prepare its next body while the daemon works. Sending
 * returns once the body has left, and each send is followed by one receive. */
enum status api_send(struct api *api, const char *method, const struct url *url, struct text body,
                     struct error *err);
enum status api_receive(struct api *api, struct text *reply, struct error *err);

/* Receives a successful reply piece by piece, in place of api_receive(). It fails if the reply is
 * cut short, and stops with the status of a sink that fails. */
typedef enum status (*api_sink)(void *context, struct text piece, struct error *err);
enum status api_receive_stream(struct api *api, api_sink sink, void *context, struct error *err);

/* *out lasts until the next reply is read or parsed. */
enum status api_parse(struct api *api, struct text reply, struct json_value *out,
                      struct error *err);

/* The HTTP status of the last reply, or 0 if there was none. The daemon's 503 shows as STATUS_BUSY.
 */
int api_http_status(const struct api *api);
