/* Finds the route for a request, and keeps each route's metrics. */
#pragma once

#include "core/base/metrics.h"
#include "daemon/http/call.h"
#include "daemon/http/refusal.h"
#include "daemon/http/target.h"

struct router;

enum { ENDPOINT_FIRST_STATUS = 200, ENDPOINT_STATUSES = 400 };

struct endpoint {
    const struct route *route;
    struct latencies latencies;
    _Atomic float quick_seconds; /* A moving average, of its requests in the quick lane. */
    atomic_uint_least64_t replies[ENDPOINT_STATUSES];
};

/* `tables` ends with NULL. */
struct router *router_create(const struct route *const *tables);
void router_destroy(struct router *router);

/* Threads, from here on: any. */

/* HEAD finds what GET does. Without a route it refuses, and gives router_unmatched(). */
bool router_find(struct router *router, const char *method, const struct target *target,
                 struct endpoint **out, struct refusal *refusal);

/* Stands for every request without a route, so that clients cannot add metrics. */
struct endpoint *router_unmatched(struct router *router);

/* Refuses a parameter that the route does not take. One that is named after a variable segment
 * written as "-" becomes that segment: browsers and proxies rewrite paths that hold "." or ".." or
 * an encoded slash, but leave queries alone. */
bool route_bind_parameters(const struct route *route, struct target *target,
                           struct refusal *refusal);

/* Which segment of the route's path is {name}, or TARGET_MAX_SEGMENTS. */
size_t route_segment_index(const struct route *route, struct text name);

void endpoint_record(struct endpoint *endpoint, unsigned status, double seconds);
void router_put_metrics(const struct router *router, struct metrics *metrics);
