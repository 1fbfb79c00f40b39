#include "tools/client/dial.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/text.h"

static const double CONNECT_SECONDS = 10;

static void set_timeout(int fd, int direction, double seconds) {
    int64_t micros = (int64_t)(seconds * 1e6);
    struct timeval limit = {.tv_sec = micros / 1000000, .tv_usec = micros % 1000000};
    setsockopt(fd, SOL_SOCKET, direction, &limit, sizeof limit);
}

/* The descriptor, or -1 with errno set. On Linux the send timeout also bounds connect(). */
static int connect_to(const struct sockaddr *address, socklen_t size, double timeout_seconds) {
    int fd = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0) return -1;
    set_timeout(fd, SO_SNDTIMEO, timeout_seconds > 0 ? timeout_seconds : CONNECT_SECONDS);
    if (connect(fd, address, size) != 0) {
        int cause = errno == EINPROGRESS || errno == EAGAIN ? ETIMEDOUT : errno;
        close(fd);
        errno = cause;
        return -1;
    }
    set_timeout(fd, SO_SNDTIMEO, timeout_seconds);
    set_timeout(fd, SO_RCVTIMEO, timeout_seconds);
    if (address->sa_family != AF_UNIX) {
        const int on = 1;
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    }
    return fd;
}

static enum status refused(int cause, struct error *err) {
    const char *hint = "";
    if (cause == ENOENT || cause == ECONNREFUSED) {
        hint = " (is it running? --server or CAIRN_SERVER names another address)";
    } else if (cause == EACCES) {
        hint = " (the socket's group may use it)";
    }
    return error_set(err, STATUS_IO, "%s%s", strerror(cause), hint);
}

static enum status dial_unix(const char *path, double timeout_seconds, int *out,
                             struct error *err) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (*path == '\0' || strlen(path) >= sizeof address.sun_path) {
        return error_set(err, STATUS_INVALID, "a socket's path has 1 to %zu bytes",
                         sizeof address.sun_path - 1);
    }
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    int fd = connect_to((const struct sockaddr *)&address, sizeof address, timeout_seconds);
    if (fd < 0) return refused(errno, err);
    *out = fd;
    return STATUS_OK;
}

static enum status dial_tcp(const char *address, double timeout_seconds, int *out,
                            struct error *err) {
    const char *colon = strrchr(address, ':');
    uint64_t port = 0;
    if (colon == NULL || colon == address || colon - address >= NI_MAXHOST ||
        strchr(address, '/') || !text_to_u64(text_of(colon + 1), &port) || port > UINT16_MAX) {
        return error_set(err, STATUS_INVALID, "an address is unix:PATH or HOST:PORT");
    }
    int brackets = address[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * brackets, address + brackets);

    struct addrinfo *found = NULL;
    int code = getaddrinfo(host, colon + 1, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (code != 0) return error_set(err, STATUS_IO, "%s", gai_strerror(code));
    int fd = -1;
    for (const struct addrinfo *at = found; at && fd < 0; at = at->ai_next) {
        fd = connect_to(at->ai_addr, at->ai_addrlen, timeout_seconds);
    }
    int cause = errno;
    freeaddrinfo(found);
    if (fd < 0) return refused(cause, err);
    *out = fd;
    return STATUS_OK;
}

enum status dial(const char *address, double timeout_seconds, int *out, struct error *err) {
    const size_t prefix = strlen("unix:");
    enum status st = strncmp(address, "unix:", prefix) == 0
                         ? dial_unix(address + prefix, timeout_seconds, out, err)
                         : dial_tcp(address, timeout_seconds, out, err);
    return st == STATUS_OK ? st : error_context(err, st, "cannot reach cairnd at %s", address);
}
