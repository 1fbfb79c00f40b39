/* Reads a request's filter, and keeps the settings that add to it. Threads: any. */
#pragma once

#include "core/filter/filter.h"
#include "daemon/http/call.h"

/* For ROUTE_PARAMETERS(). A route that calls call_filter_with_defaults() also takes "defaults". */
#define FILTER_PARAMETERS "require", "exclude", "without", "active_within"

/* Both resolve the filter against call->snapshot. On success, free it. The second adds the
 * recommend.* settings, unless the request says defaults=false. */
enum status call_filter(const struct call *call, struct filter *out, struct error *err);
enum status call_filter_with_defaults(const struct call *call, struct filter *out,
                                      struct error *err);

/* Who may be named as a reason: all but those whom recommend.exclude bars. Free it. */
struct filter call_reason_filter(const struct call *call);

double call_unfollow_cooldown_seconds(const struct call *call);
