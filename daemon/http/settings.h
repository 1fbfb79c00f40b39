#pragma once

#include "connectors/config/config.h"

/* Who may connect to a unix socket. */
enum socket_access { SOCKET_OWNER, SOCKET_GROUP, SOCKET_EVERYONE };

struct http_limits {
    uint32_t max_connections;
    uint64_t body_memory_bytes;
    double request_timeout_seconds;
    double send_timeout_seconds;
    double idle_timeout_seconds;
};

struct http_settings {
    struct config_list listen;
    enum socket_access socket_access;
    const char *token_file;
    const char *read_token_file;
    struct http_limits limits;
};
