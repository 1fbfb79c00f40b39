#include "daemon/services/rank/service.h"

#include "daemon/app/service.h"
#include "daemon/services/rank/analysis.h"
#include "daemon/services/rank/live.h"
#include "daemon/services/rank/routes.h"

const struct rank_vector *rank_acquire(struct app *app) {
    const struct served_rank *served = live_rank_acquire(app->rank->live);
    const struct rank_vector *vector = served ? shared_retain(served->vector) : NULL;
    shared_release(served);
    return vector;
}

uint64_t rank_reflected_seq(struct app *app) {
    const struct served_rank *served = live_rank_acquire(app->rank->live);
    uint64_t seq = served ? served->seq : 0;
    shared_release(served);
    return seq;
}

enum status rank_add_twitterrank(struct call *call, topic_id topic, double weight, double *scores,
                                 struct error *err) {
    struct analysis_request request = {.kind = ANALYSIS_TWITTERRANK, .subject = topic};
    const struct analysis *analysis = NULL;
    uint64_t seq = 0;
    TRY(analysis_get(call, request, &analysis, &seq, err));
    for (uint32_t i = 0; i < analysis->ranking->count; i++) {
        struct ranked item = analysis->ranking->items[i];
        /* Another asker may have computed it on a later snapshot. */
        if (item.node < call->snapshot->node_count) scores[item.node] += weight * item.score;
    }
    shared_release(analysis);
    return STATUS_OK;
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    const struct rank_settings *settings = config_values(app->config, &rank_config);
    struct cache_policy policy = {.max_bytes = settings->cache_bytes,
                                  .keep_above_seconds = 0.002,
                                  .grace_above_seconds = 1,
                                  .grace_factor = 10};
    app->rank = mem_alloc(sizeof *app->rank);
    *app->rank = (struct rank_service){.cache = cache_create(policy), .tallies = TALLY_POOL_INIT};
    return live_rank_open(app, loaded, settings, &app->rank->live, err);
}

static void close_service(struct app *app) {
    if (app->rank == NULL) return;
    live_rank_close(app->rank->live);
    cache_destroy(app->rank->cache);
    tally_pool_free(&app->rank->tallies);
    free(app->rank);
    app->rank = NULL;
}

static void reload(struct app *app, const struct config *config) {
    live_rank_configure(app->rank->live, config_values(config, &rank_config));
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    static const char *const members[] = {"seq",    "error_bound", "start",
                                          "passes", "seconds",     "damping"};
    (void)snapshot;
    const struct served_rank *served = live_rank_acquire(app->rank->live);
    json_open_object(json, "rank");
    if (served) {
        const struct rank_report *report = &served->vector->report;
        json_put_uint(json, "seq", served->seq);
        json_put_double(json, "error_bound", report->error_bound);
        json_put_string(json, "start", report->warm ? "warm" : "cold");
        json_put_double(json, "passes", report->passes);
        json_put_double(json, "seconds", served->seconds);
        json_put_double(json, "damping", report->damping);
    } else {
        for (size_t i = 0; i < COUNT_OF(members); i++) json_put_null(json, members[i]);
    }
    json_close_object(json);
    shared_release(served);
}

static void put_pagerank_metrics(const struct served_rank *served, struct metrics *metrics) {
    const struct rank_report *report = &served->vector->report;
    metrics_gauge(metrics, "cairn_rank_error_bound",
                  "Bound on the L1 error of the served PageRank.", report->error_bound);
    metrics_gauge(metrics, "cairn_rank_refresh_passes",
                  "Edge visits of the last PageRank refresh, over the number of follows.",
                  report->passes);
    metrics_gauge(metrics, "cairn_rank_refresh_seconds", "Duration of the last PageRank refresh.",
                  served->seconds);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct served_rank *served = live_rank_acquire(app->rank->live);
    if (served) put_pagerank_metrics(served, metrics);
    shared_release(served);
    struct cache_counts counts = cache_counts(app->rank->cache);
    metrics_family(metrics, "cairn_rank_analyses_total", "counter",
                   "Rankings other than PageRank, similar accounts and statistics served.");
    metrics_sample(metrics, METRIC_LABELS("source", "cache"), (double)counts.reused);
    metrics_sample(metrics, METRIC_LABELS("source", "computed"), (double)counts.computed);
    metrics_gauge(metrics, "cairn_rank_cache_bytes", "Memory held by cached analyses.",
                  (double)counts.bytes);
}

static const void *pin(struct app *app) {
    return rank_acquire(app);
}

static void put_account(const void *pinned, const struct snapshot *snapshot, node_id node,
                        struct json_writer *json) {
    (void)snapshot;
    double score = pinned ? rank_vector_score(pinned, node) : 0;
    if (score > 0) {
        json_put_double(json, "pagerank", score);
    } else {
        json_put_null(json, "pagerank");
    }
}

const struct service rank_service = {
    .config = &rank_config,
    .routes = rank_routes,
    .open = open_service,
    .close = close_service,
    .reload = reload,
    .put_status = put_status,
    .put_metrics = put_metrics,
    .pin = pin,
    .put_account = put_account,
};
