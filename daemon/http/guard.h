/* Decides who may use a route. */
#pragma once

#include "daemon/api/call.h"
#include "daemon/http/request.h"
#include "daemon/http/settings.h"

enum { GUARD_MAX_TOKEN_BYTES = 1024 };

struct token {
    size_t length; /* 0 when none is set. */
    char bytes[GUARD_MAX_TOKEN_BYTES];
};

struct guard {
    struct token main;
    struct token read;
};

/* Reads the file that `key` names into an empty buffer, which the caller frees whatever the
 * outcome. The client uses it too, so that one file serves both. */
enum status guard_read_token(const char *key, const char *path, struct buffer *out,
                             struct error *err);

/* Reads the token files. A server that other machines can reach must have a token. */
enum status guard_load(const struct http_settings *settings, bool is_public, struct guard *out,
                       struct error *err);

bool guard_admits(const struct guard *guard, const struct request *request, enum access access,
                  bool is_tcp, struct refusal *refusal);
