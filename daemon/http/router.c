#include "daemon/http/router.h"

#include <assert.h>
#include <stdio.h>

/* The first endpoint is the unmatched one. */
struct router {
    size_t count;
    struct endpoint endpoints[];
};

static const struct route no_route = {.method = "other", .path = "other"};

struct router *router_create(const struct route *const *tables) {
    size_t count = 1;
    for (const struct route *const *table = tables; *table; table++) {
        for (const struct route *route = *table; route->path; route++) count++;
    }
    struct router *router = mem_zeroed(1, sizeof *router + count * sizeof(struct endpoint));
    router->endpoints[router->count++].route = &no_route;
    for (const struct route *const *table = tables; *table; table++) {
        for (const struct route *route = *table; route->path; route++) {
            struct endpoint *endpoint = &router->endpoints[router->count++];
            endpoint->route = route;
            endpoint->quick_seconds = 1; /* Slow, until a few dozen requests show otherwise. */
        }
    }
    return router;
}

void router_destroy(struct router *router) {
    free(router);
}

struct endpoint *router_unmatched(struct router *router) {
    return &router->endpoints[0];
}

/* Takes "/segment" from the front of a route's path. */
static struct text next_segment(const char **path) {
    const char *start = *path + 1;
    *path = strchrnul(start, '/');
    return (struct text){start, (size_t)(*path - start)};
}

static bool path_matches(const char *path, const struct target *target) {
    for (size_t i = 0; i < target->segment_count; i++) {
        if (*path == '\0') return false;
        struct text wanted = next_segment(&path);
        struct text given = target->segments[i];
        if (wanted.data[0] == '{' ? given.length == 0 : !text_equal(wanted, given)) return false;
    }
    return *path == '\0';
}

size_t route_segment_index(const struct route *route, struct text name) {
    const char *path = route->path;
    for (size_t index = 0; *path; index++) {
        struct text segment = next_segment(&path);
        if (segment.data[0] != '{') continue;
        if (text_equal((struct text){segment.data + 1, segment.length - 2}, name)) return index;
    }
    return TARGET_MAX_SEGMENTS;
}

static void offer_method(struct refusal *refusal, const char *method) {
    size_t used = strlen(refusal->allow);
    snprintf(refusal->allow + used, sizeof refusal->allow - used, "%s%s%s", used ? ", " : "",
             method, strcmp(method, "GET") == 0 ? ", HEAD" : "");
}

bool router_find(struct router *router, const char *method, const struct target *target,
                 struct endpoint **out, struct refusal *refusal) {
    const char *wanted = strcmp(method, "HEAD") == 0 ? "GET" : method;
    refusal->allow[0] = '\0';
    for (size_t i = 1; i < router->count; i++) {
        const struct route *route = router->endpoints[i].route;
        if (!path_matches(route->path, target)) continue;
        if (strcmp(route->method, wanted) == 0) {
            *out = &router->endpoints[i];
            return true;
        }
        offer_method(refusal, route->method);
    }
    *out = router_unmatched(router);
    if (refusal->allow[0]) {
        return refuse(refusal, 405, "method_not_allowed", "%s takes %s, not %s",
                      text_quote(target->path).string, refusal->allow, method);
    }
    return refuse(refusal, 404, "unknown_route", "there is no route %s; /openapi.json lists them",
                  text_quote(target->path).string);
}

static bool takes_parameter(const struct route *route, struct text name) {
    for (const char *const *known = route->parameters; known && *known; known++) {
        if (text_is(name, *known)) return true;
    }
    return false;
}

bool route_bind_parameters(const struct route *route, struct target *target,
                           struct refusal *refusal) {
    for (size_t i = 0; i < target->parameter_count; i++) {
        struct parameter given = target->parameters[i];
        if (takes_parameter(route, given.name)) continue;
        size_t segment = route_segment_index(route, given.name);
        if (segment < target->segment_count && text_is(target->segments[segment], "-")) {
            target->segments[segment] = given.value;
            continue;
        }
        struct buffer names = {0};
        for (const char *const *known = route->parameters; known && *known; known++) {
            buffer_printf(&names, "%s%s", names.length ? ", " : "", *known);
        }
        (void)refuse(refusal, 400, "unknown_parameter", "unknown parameter %s; this route takes %s",
                     text_quote(given.name).string, names.length ? buffer_string(&names) : "none");
        buffer_free(&names);
        return false;
    }
    return true;
}

void endpoint_record(struct endpoint *endpoint, unsigned status, double seconds) {
    assert(status - ENDPOINT_FIRST_STATUS < ENDPOINT_STATUSES);
    atomic_fetch_add(&endpoint->replies[status - ENDPOINT_FIRST_STATUS], 1);
    latencies_add(&endpoint->latencies, seconds);
}

static void put_replies(const struct endpoint *endpoint, struct metrics *metrics) {
    const struct route *route = endpoint->route;
    for (unsigned i = 0; i < ENDPOINT_STATUSES; i++) {
        uint64_t count = atomic_load(&endpoint->replies[i]);
        if (count == 0) continue;
        char code[8];
        snprintf(code, sizeof code, "%u", ENDPOINT_FIRST_STATUS + i);
        metrics_sample(metrics,
                       METRIC_LABELS("method", route->method, "route", route->path, "code", code),
                       (double)count);
    }
}

void router_put_metrics(const struct router *router, struct metrics *metrics) {
    metrics_family(metrics, "cairn_http_requests_total", "counter",
                   "Requests by route and status; 499 means that the client left first.");
    for (size_t i = 0; i < router->count; i++) put_replies(&router->endpoints[i], metrics);
    metrics_family(metrics, "cairn_http_request_duration_seconds", "histogram",
                   "Time from the end of a request to its reply, queueing included.");
    for (size_t i = 0; i < router->count; i++) {
        const struct route *route = router->endpoints[i].route;
        metrics_latencies(metrics, METRIC_LABELS("method", route->method, "route", route->path),
                          &router->endpoints[i].latencies);
    }
}
