#include "daemon/services/status/service.h"

#include "connectors/system/process.h"
#include "daemon/app/app.h"
#include "daemon/app/service.h"
#include "daemon/services/status/routes.h"
#include "daemon/services/status/settings.h"
#include "state/store.h"
#include "version.h"

static enum status answer_status(struct call *call, const char *status) {
    json_open_object(&call->json, NULL);
    json_put_string(&call->json, "status", status);
    json_close_object(&call->json);
    return STATUS_OK;
}

static enum status handle_health(struct call *call, struct error *err) {
    (void)err;
    return answer_status(call, "alive");
}

static enum status handle_readiness(struct call *call, struct error *err) {
    if (http_server_is_serving(call->app->status->http)) return answer_status(call, "ready");
    call->error_code = "not_ready";
    return error_set(err, STATUS_BUSY, "the daemon is still loading its store");
}

static enum status handle_metrics(struct call *call, struct error *err) {
    (void)err;
    call->content_type = "text/plain; version=0.0.4; charset=utf-8";
    struct metrics metrics = {.out = call->json.out};
    for (const struct service *const *service = call->app->services; *service; service++) {
        if ((*service)->put_metrics) (*service)->put_metrics(call->app, call->snapshot, &metrics);
    }
    return STATUS_OK;
}

static enum status handle_openapi(struct call *call, struct error *err) {
    static const unsigned char description[] = {
#include "openapi.inc"
    };
    (void)err;
    buffer_append(call->json.out, description, sizeof description);
    return STATUS_OK;
}

/* The process_ names are those of every Prometheus client, so that stock dashboards work. */
static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    metrics_family(metrics, "cairn_build_info", "gauge", "Always 1; names the version and store.");
    metrics_sample(metrics, METRIC_LABELS("version", CAIRN_VERSION, "store", store_id(app->store)),
                   1);
    metrics_gauge(metrics, "cairn_config_last_reload_successful",
                  "0 while the last reload was refused.", !app->status->has_reload_failed);
    metrics_gauge(metrics, "process_start_time_seconds", "When the daemon started.",
                  app->status->started_at);
    metrics_counter(metrics, "process_cpu_seconds_total", "Processor time used.",
                    process_cpu_seconds());
    metrics_gauge(metrics, "process_resident_memory_bytes", "Resident memory.",
                  (double)process_resident_bytes());
    metrics_gauge(metrics, "process_open_fds", "Open file descriptors.",
                  (double)process_open_descriptors());
    metrics_gauge(metrics, "process_max_fds", "The limit on file descriptors.",
                  (double)process_descriptor_limit());
    http_server_put_metrics(app->status->http, metrics);
}

static const struct route routes[] = {
    {.method = "GET", .path = "/v1/status", .handle = handle_status},
    {.method = "POST",
     .path = "/v1/sync",
     .parameters = ROUTE_PARAMETERS("wait"),
     .access = ACCESS_WRITE,
     .lane = LANE_WAIT,
     .max_body_bytes = 1024,
     .handle = handle_sync},
    {.method = "GET", .path = "/healthz", .access = ACCESS_OPEN, .handle = handle_health},
    {.method = "GET", .path = "/readyz", .access = ACCESS_OPEN, .handle = handle_readiness},
    {.method = "GET", .path = "/metrics", .handle = handle_metrics},
    {.method = "GET", .path = "/openapi.json", .handle = handle_openapi},
    {0},
};

const struct service status_service = {
    .config = &server_config,
    .routes = routes,
    .put_metrics = put_metrics,
};
