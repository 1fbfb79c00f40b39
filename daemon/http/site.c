#include "daemon/http/site.h"

/* The limit on connections bounds what is this small, so large uploads cannot crowd it out. */
enum { UNCOUNTED_BYTES = 16384 };

static bool find_endpoint(struct site *site, struct exchange *exchange, struct refusal *refusal) {
    struct error err;
    if (target_parse(&exchange->target, buffer_text(&exchange->request.target), &err) !=
        STATUS_OK) {
        return refuse(refusal, 400, "invalid_request", "%s", err.text);
    }
    return router_find(site->router, exchange->request.method, &exchange->target,
                       &exchange->endpoint, refusal);
}

bool site_admit(struct site *site, struct exchange *exchange, bool is_tcp,
                struct refusal *refusal) {
    bool is_routed = find_endpoint(site, exchange, refusal);
    const struct route *route = exchange->endpoint->route;
    /* The guard speaks first, so that a stranger does not learn which routes there are. */
    if (!guard_admits(&site->guard, &exchange->request, route->access, is_tcp, refusal)) {
        return false;
    }
    if (!is_routed || !route_bind_parameters(route, &exchange->target, refusal)) return false;
    if (site->phase != SITE_SERVING && !access_needs_no_token(route->access)) {
        return refuse(refusal, 503, "not_ready", "the daemon is still loading its store");
    }
    return true;
}

static bool hold(atomic_size_t *total, size_t limit, size_t wanted, size_t *held_bytes) {
    if (wanted <= UNCOUNTED_BYTES || wanted <= *held_bytes) return true;
    if (*total + (wanted - *held_bytes) > limit) return false;
    *total += wanted - *held_bytes;
    *held_bytes = wanted;
    return true;
}

bool site_admit_body(struct site *site, struct exchange *exchange, size_t *held_bytes,
                     struct refusal *refusal) {
    struct request *request = &exchange->request;
    const struct route *route = exchange->endpoint->route;
    uint64_t bytes = MAX(request->declared_bytes, request->body.length);
    if (bytes == 0) return true;
    if (route->max_body_bytes == 0) {
        return refuse(refusal, 413, "too_large", "%s %s takes no body", route->method, route->path);
    }
    if (bytes > route->max_body_bytes) {
        return refuse(refusal, 413, "too_large", "the body is over this route's limit of %zu bytes",
                      route->max_body_bytes);
    }
    if (!hold(&site->request_bytes, site->limits.body_memory_bytes, bytes, held_bytes)) {
        return refuse(refusal, 503, "overloaded", "other requests fill http.body_memory");
    }
    buffer_reserve(&request->body, bytes - request->body.length);
    return true;
}

bool site_admit_reply(struct site *site, const struct reply *reply, size_t *held_bytes) {
    return hold(&site->reply_bytes, site->limits.body_memory_bytes, reply->body.length, held_bytes);
}
