#include "daemon/http/guard.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>

#include "connectors/config/text_file.h"
#include "connectors/text/slice.h"

static enum status load_token(const char *key, const char *path, struct token *out,
                              struct error *err) {
    *out = (struct token){0};
    if (path[0] == '\0') return STATUS_OK;
    struct buffer secret = {0};
    enum status st = text_file_read_token(key, path, &secret, err);
    if (st == STATUS_OK) {
        memcpy(out->bytes, secret.data, secret.length);
        out->length = secret.length;
    }
    buffer_free(&secret);
    return st;
}

/* The time taken depends on the length of `given` alone, and on nothing of the token. */
static bool token_matches(const struct token *token, struct text given) {
    volatile size_t difference = token->length ^ given.length;
    for (size_t i = 0; i < MIN(given.length, sizeof token->bytes); i++) {
        difference |= (unsigned char)(token->bytes[i] ^ given.data[i]);
    }
    return difference == 0 && given.length > 0;
}

enum status guard_load(const struct http_settings *settings, bool is_public, struct guard *out,
                       struct error *err) {
    struct guard guard;
    TRY(load_token("http.token_file", settings->token_file, &guard.main, err));
    TRY(load_token("http.read_token_file", settings->read_token_file, &guard.read, err));
    if (guard.read.length && !guard.main.length) {
        return error_set(err, STATUS_INVALID, "http.read_token_file needs http.token_file too");
    }
    if (token_matches(&guard.main, (struct text){guard.read.bytes, guard.read.length})) {
        return error_set(err, STATUS_INVALID,
                         "http.read_token_file holds the same token as http.token_file");
    }
    if (is_public && !guard.main.length) {
        return error_set(err, STATUS_INVALID,
                         "http.listen reaches beyond loopback, so http.token_file is required");
    }
    *out = guard;
    return STATUS_OK;
}

static struct text bearer_token(const struct request *request) {
    static const char scheme[] = "bearer ";
    struct text header = request_header(request, HEADER_AUTHORIZATION);
    size_t skipped = MIN(header.length, strlen(scheme));
    if (!text_is_any_case((struct text){header.data, skipped}, scheme)) return text_of("");
    return text_trim((struct text){header.data + skipped, header.length - skipped});
}

static bool check_token(const struct guard *guard, const struct request *request,
                        enum access access, struct refusal *refusal) {
    struct text given = bearer_token(request);
    if (given.length == 0) {
        return refuse(refusal, 401, "unauthorized",
                      "a token is required, in the header Authorization: Bearer TOKEN");
    }
    bool is_main = token_matches(&guard->main, given);
    bool is_read = token_matches(&guard->read, given);
    if (is_main || (is_read && access == ACCESS_READ)) return true;
    if (is_read) return refuse(refusal, 403, "forbidden", "the read token cannot use this route");
    return refuse(refusal, 401, "unauthorized", "the token is wrong");
}

/* DNS rebinding: anyone can point a name of theirs at 127.0.0.1, but not an address or "localhost".
 */
static bool cannot_be_rebound(struct text host) {
    if (host.length == 0 || host.data[0] == '[') return true;
    const char *colon = memchr(host.data, ':', host.length);
    if (colon) host.length = (size_t)(colon - host.data);
    char name[INET_ADDRSTRLEN + 1];
    snprintf(name, sizeof name, "%.*s", TEXT_ARG(host));
    struct in_addr address;
    return text_is_any_case(host, "localhost") || inet_pton(AF_INET, name, &address) == 1;
}

/* Who made a request, by the headers that browsers add and that pages cannot forge. */
enum initiator { BY_PROGRAM_OR_USER, BY_OWN_PAGE, BY_OTHER_PAGE };

static enum initiator find_initiator(const struct request *request) {
    struct text site = request_header(request, HEADER_SEC_FETCH_SITE);
    struct text origin = request_header(request, HEADER_ORIGIN);
    bool is_own_site = text_is(site, "same-origin");
    /* "same-site" is another site too: it covers every port of localhost. */
    if (site.length && !is_own_site && !text_is(site, "none")) return BY_OTHER_PAGE;
    if (origin.length == 0) return is_own_site ? BY_OWN_PAGE : BY_PROGRAM_OR_USER;
    text_take_until(&origin, '/');
    text_take_until(&origin, '/');
    bool is_own_origin = origin.length && text_equal(origin, request_header(request, HEADER_HOST));
    return is_own_origin ? BY_OWN_PAGE : BY_OTHER_PAGE;
}

bool guard_admits(const struct guard *guard, const struct request *request, enum access access,
                  bool is_tcp, struct refusal *refusal) {
    if (access == ACCESS_OPEN) return true;
    if (guard->main.length) {
        return access == ACCESS_PAGE || check_token(guard, request, access, refusal);
    }

    /* Without a token, any page that a browser on this machine shows can send requests to a
     * loopback port, and by rebinding its own name can read the replies too. A browser reaches a
     * unix socket only through a proxy or a tunnel, whose names are unknown here, so there only
     * its writes are refused. */
    enum initiator initiator = find_initiator(request);
    bool is_get = strcmp(request->method, "GET") == 0 || strcmp(request->method, "HEAD") == 0;
    bool is_write = access == ACCESS_WRITE && !is_get;
    if (is_write && initiator != BY_PROGRAM_OR_USER) {
        return refuse(refusal, 403, "forbidden", "writes from web pages are refused");
    }
    if (!is_tcp) return true;
    /* Another site may link to the console, whose files hold no data. */
    if (initiator == BY_OTHER_PAGE && access != ACCESS_PAGE) {
        return refuse(refusal, 403, "forbidden",
                      "requests from other sites' web pages are refused");
    }
    if (initiator == BY_OWN_PAGE && (access == ACCESS_WRITE || !is_get)) {
        return refuse(refusal, 403, "forbidden", "web pages cannot use this route");
    }
    struct text host = request_header(request, HEADER_HOST);
    if (cannot_be_rebound(host)) return true;
    return refuse(refusal, 403, "forbidden",
                  "without http.token_file, Host must be localhost or an IP address, not %s",
                  text_quote(host).string);
}
