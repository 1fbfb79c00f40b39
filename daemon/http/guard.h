/* Decides who may use a route. */
#pragma once

#include "connectors/config/text_file.h"
#include "daemon/http/call.h"
#include "daemon/http/request.h"
#include "daemon/http/settings.h"

struct token {
    size_t length; /* 0 when none is set. */
    char bytes[TOKEN_MAX_BYTES];
};

struct guard {
    struct token main;
    struct token read;
};

/* Reads the token files. A server that other machines can reach must have a token. */
enum status guard_load(const struct http_settings *settings, bool is_public, struct guard *out,
                       struct error *err);

bool guard_admits(const struct guard *guard, const struct request *request, enum access access,
                  bool is_tcp, struct refusal *refusal);
