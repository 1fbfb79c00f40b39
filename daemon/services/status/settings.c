#include "daemon/services/status/settings.h"

#include "daemon/http/address.h"
#include "daemon/http/guard.h"

#define FIELD(member) offsetof(struct server_settings, member)

static const char *const socket_access_names[] = {"owner", "group", "everyone", NULL};
static const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static const struct config_key keys[] = {
    {.name = "http.listen",
     .type = CONFIG_LIST,
     .offset = FIELD(http.listen),
     .fallback = "unix:/run/cairn/api.sock",
     .help = "Where to serve: each is unix:PATH or HOST:PORT"},
    {.name = "http.socket_access",
     .type = CONFIG_CHOICE,
     .offset = FIELD(http.socket_access),
     .fallback = "group",
     .choices = socket_access_names,
     .help = "Who may connect to a unix socket"},
    {.name = "http.token_file",
     .type = CONFIG_STRING,
     .offset = FIELD(http.token_file),
     .reloadable = true,
     .help = "Holds the bearer token for every route; required to listen beyond loopback"},
    {.name = "http.read_token_file",
     .type = CONFIG_STRING,
     .offset = FIELD(http.read_token_file),
     .reloadable = true,
     .help = "Holds a second token, good for queries but not for events, exports or backups"},
    {.name = "http.max_connections",
     .type = CONFIG_U32,
     .offset = FIELD(http.limits.max_connections),
     .fallback = "4096",
     .min = 1,
     .max = 1000000,
     .reloadable = true,
     .help = "Clients beyond this many get 503"},
    {.name = "http.body_memory",
     .type = CONFIG_BYTES,
     .offset = FIELD(http.limits.body_memory_bytes),
     .fallback = "256MiB",
     .min = 0x1p26,
     .max = 0x1p40,
     .reloadable = true,
     .help = "Memory for all request bodies together, and as much again for unread replies"},
    {.name = "http.request_timeout",
     .type = CONFIG_DURATION,
     .offset = FIELD(http.limits.request_timeout_seconds),
     .fallback = "30s",
     .min = 0.01,
     .max = 86400,
     .reloadable = true,
     .help = "How long a request's head may take to arrive, and its body may stall"},
    {.name = "http.send_timeout",
     .type = CONFIG_DURATION,
     .offset = FIELD(http.limits.send_timeout_seconds),
     .fallback = "60s",
     .min = 0.01,
     .max = 86400,
     .reloadable = true,
     .help = "How long a client may stop reading its reply"},
    {.name = "http.idle_timeout",
     .type = CONFIG_DURATION,
     .offset = FIELD(http.limits.idle_timeout_seconds),
     .fallback = "10m",
     .min = 0.01,
     .max = 86400,
     .reloadable = true,
     .help = "How long a connection is kept between requests"},
    {.name = "log.level",
     .type = CONFIG_CHOICE,
     .offset = FIELD(log_level),
     .fallback = "info",
     .choices = log_level_names,
     .reloadable = true,
     .help = "The least that is logged; debug adds a line for each request"},
    {0},
};

static enum status check(const void *values, struct error *err) {
    const struct http_settings *http = &((const struct server_settings *)values)->http;
    if (http->listen.count == 0) return error_set(err, STATUS_INVALID, "http.listen is empty");
    bool is_public = false;
    for (size_t i = 0; i < http->listen.count; i++) {
        struct address address;
        enum status st = address_parse(http->listen.items[i], &address, err);
        if (st != STATUS_OK) return error_context(err, st, "http.listen");
        is_public |= address_is_public(&address);
    }
    struct guard guard;
    return guard_load(http, is_public, &guard, err);
}

const struct config_table server_config = {keys, sizeof(struct server_settings), check};
