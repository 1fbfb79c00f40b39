#include "daemon/http/address.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/text.h"

#define UNIX_PREFIX "unix:"

static const mode_t socket_modes[] = {
    [SOCKET_OWNER] = 0600, [SOCKET_GROUP] = 0660, [SOCKET_EVERYONE] = 0666};

static enum status parse_path(const char *path, struct address *out, struct error *err) {
    size_t length = strlen(path);
    if (length == 0 || length >= sizeof out->local.sun_path) {
        return error_set(err, STATUS_INVALID,
                         "a socket's path must be 1 to %zu bytes long, not %zu",
                         sizeof out->local.sun_path - 1, length);
    }
    *out = (struct address){.local.sun_family = AF_UNIX, .length = sizeof out->local};
    memcpy(out->local.sun_path, path, length + 1);
    return STATUS_OK;
}

/* Prefers a name's IPv4 address, because every client tries that one. */
static enum status resolve(const char *host, const char *port, struct address *out,
                           struct error *err) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int code = getaddrinfo(host, port, &hints, &found);
    if (code != 0) {
        return error_set(err, code == EAI_AGAIN ? STATUS_BUSY : STATUS_INVALID,
                         "cannot look up %s: %s", text_quote(text_of(host)).string,
                         gai_strerror(code));
    }
    const struct addrinfo *chosen = found;
    while (chosen->ai_family != AF_INET && chosen->ai_next) chosen = chosen->ai_next;
    *out = (struct address){.length = chosen->ai_addrlen};
    memcpy(&out->ipv6, chosen->ai_addr, chosen->ai_addrlen);
    freeaddrinfo(found);
    return STATUS_OK;
}

enum status address_parse(const char *written, struct address *out, struct error *err) {
    if (strncmp(written, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0) {
        return parse_path(written + strlen(UNIX_PREFIX), out, err);
    }
    const char *colon = strrchr(written, ':');
    struct text host = {written, colon ? (size_t)(colon - written) : 0};
    if (host.length >= 2 && written[0] == '[' && colon[-1] == ']') {
        host = (struct text){written + 1, host.length - 2};
    }
    uint64_t port = 0;
    char name[NI_MAXHOST];
    if (host.length == 0 || host.length >= sizeof name || strchr(written, '/') ||
        !text_to_u64(text_of(colon + 1), &port) || port > UINT16_MAX) {
        return error_set(err, STATUS_INVALID,
                         "expected unix:PATH or HOST:PORT, such as 127.0.0.1:8080, not %s",
                         text_quote(text_of(written)).string);
    }
    snprintf(name, sizeof name, "%.*s", TEXT_ARG(host));
    return resolve(name, colon + 1, out, err);
}

struct address_name address_name(const struct address *address) {
    struct address_name name;
    if (address->any.sa_family == AF_UNIX) {
        snprintf(name.string, sizeof name.string, UNIX_PREFIX "%s", address->local.sun_path);
        return name;
    }
    char host[64] = "";
    char port[8] = "";
    getnameinfo(&address->any, address->length, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(name.string, sizeof name.string, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    return name;
}

bool address_is_public(const struct address *address) {
    switch (address->any.sa_family) {
    case AF_UNIX: return false;
    case AF_INET: return ntohl(address->ipv4.sin_addr.s_addr) >> 24 != IN_LOOPBACKNET;
    default: return !IN6_IS_ADDR_LOOPBACK(&address->ipv6.sin6_addr);
    }
}

static void remove_if_stale(const struct address *address) {
    struct stat file;
    if (lstat(address->local.sun_path, &file) != 0 || !S_ISSOCK(file.st_mode)) return;
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0) return;
    if (connect(probe, &address->any, address->length) != 0 && errno == ECONNREFUSED) {
        unlink(address->local.sun_path);
    }
    close(probe);
}

/* Nobody can connect before listen(), so the mode is in force from the start. */
static bool bind_socket(int socket, struct address *address, enum socket_access access) {
    if (address->any.sa_family == AF_UNIX) {
        remove_if_stale(address);
        return bind(socket, &address->any, address->length) == 0 &&
               chmod(address->local.sun_path, socket_modes[access]) == 0;
    }
    return setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
           bind(socket, &address->any, address->length) == 0 &&
           getsockname(socket, &address->any, &address->length) == 0;
}

enum status address_listen(struct address *address, enum socket_access access, int *out,
                           struct error *err) {
    int listener = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 && bind_socket(listener, address, access) &&
        listen(listener, SOMAXCONN) == 0) {
        *out = listener;
        return STATUS_OK;
    }
    int failure = errno;
    if (listener >= 0) close(listener);
    return error_set(err, STATUS_IO, "cannot listen on %s: %s; --listen chooses another address",
                     address_name(address).string,
                     failure == ENOENT ? "its directory does not exist" : strerror(failure));
}
