/* The routes that speak of the daemon itself: status, sync, health, metrics and the API's
 * description. */
#pragma once

#include "daemon/http/server.h"

/* Made by whoever runs the HTTP server, before any request is served. */
struct status_service {
    struct http_server *http;
    double started_at; /* In seconds since the epoch. */
    atomic_bool has_reload_failed;
};
