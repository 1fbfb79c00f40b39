/* Where to listen: unix:PATH or HOST:PORT. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <sys/un.h>

#include "daemon/http/settings.h"

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_un local;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    };
    socklen_t length;
};

struct address_name {
    char string[128];
};

/* Looks a host name up, so it can block. */
enum status address_parse(const char *written, struct address *out, struct error *err);
struct address_name address_name(const struct address *address);

/* Whether other machines can reach it. */
bool address_is_public(const struct address *address);

/* A socket that is bound and listening. Port 0 in the address becomes the one that the system
 * chose. The file of a unix socket that nobody listens on any more is replaced. */
enum status address_listen(struct address *address, enum socket_access access, int *out,
                           struct error *err);
