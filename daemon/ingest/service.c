/* What every source of events shares. */
#include "daemon/app/service.h"

#include "connectors/settings/feeds.h"
#include "daemon/app/app.h"
#include "daemon/http/page.h"
#include "state/journal.h"

static void put_rejection(struct json_writer *json, const struct rejection *rejection) {
    json_open_object(json, NULL);
    json_put_int(json, "time_ms", rejection->time_ms);
    json_put_string(json, "origin", rejection->origin);
    json_put_string(json, "reason", rejection->reason);
    json_put_string(json, "excerpt", rejection->excerpt);
    json_close_object(json);
}

/* Newest first. The cursor is how many older rejections are left. */
static enum status handle_rejected(struct call *call, struct error *err) {
    uint32_t k = API_DEFAULT_K;
    uint64_t left = 0;
    TRY(call_k(call, &k, err));
    TRY(page_start(call, &left, err));
    uint64_t total = call->snapshot->events.rejected;
    uint64_t oldest = total - MIN(total, REJECTIONS_KEPT);
    left = left ? MIN(left, total) : total;
    json_open_object(&call->json, NULL);
    json_put_uint(&call->json, "total", total);
    json_open_array(&call->json, "items");
    while (k > 0 && left > oldest) {
        struct rejection rejection;
        enum status st = store_get_rejection(call->app->store, --left, &rejection, err);
        if (st == STATUS_NOT_FOUND) continue;
        TRY(st);
        put_rejection(&call->json, &rejection);
        k--;
    }
    json_close_array(&call->json);
    page_put_next(call, left > oldest, left);
    json_close_object(&call->json);
    return STATUS_OK;
}

static const struct route routes[] = {
    {.method = "GET",
     .path = "/v1/rejected",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .handle = handle_rejected},
    {0},
};

const struct service ingest_service = {.config = &feed_config, .routes = routes};
