#include "daemon/services/rank/service.h"

#include "daemon/app/service.h"
#include "daemon/services/rank/analysis.h"
#include "daemon/services/rank/live.h"

const struct rank_vector *rank_acquire(struct app *app) {
    return live_rank_result(app->rank->live, LIVE_PAGERANK);
}

const struct trust *rank_acquire_trust(struct app *app) {
    return live_rank_result(app->rank->live, LIVE_TRUST);
}

const struct ranking *rank_acquire_trending(struct app *app) {
    return live_rank_result(app->rank->live, LIVE_TRENDING);
}

static uint64_t served_seq(struct app *app, enum live_kind kind) {
    const struct served_rank *served = live_rank_acquire(app->rank->live, kind);
    uint64_t seq = served ? served->seq : 0;
    shared_release(served);
    return seq;
}

uint64_t rank_reflected_seq(struct app *app) {
    return served_seq(app, LIVE_PAGERANK);
}

uint64_t rank_trust_seq(struct app *app) {
    return served_seq(app, LIVE_TRUST);
}

void rank_wake_on_trust(struct app *app, struct job *job) {
    live_rank_subscribe(app->rank->live, job);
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

/* Into the open object. Both are NULL until there is a result. */
static void put_refresh(const struct served_rank *served, const struct rank_vector *vector,
                        struct json_writer *json) {
    static const char *const members[] = {"seq",    "error_bound", "start",
                                          "passes", "seconds",     "damping"};
    if (vector == NULL) {
        for (size_t i = 0; i < COUNT_OF(members); i++) json_put_null(json, members[i]);
        return;
    }
    json_put_uint(json, "seq", served->seq);
    json_put_double(json, "error_bound", vector->report.error_bound);
    json_put_string(json, "start", vector->report.warm ? "warm" : "cold");
    json_put_double(json, "passes", vector->report.passes);
    json_put_double(json, "seconds", served->seconds);
    json_put_double(json, "damping", vector->report.damping);
}

static const char *seed_source(const struct trust *trust) {
    return trust->automatic ? "automatic" : "attribute";
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    const struct served_rank *served = live_rank_acquire(app->rank->live, LIVE_PAGERANK);
    json_open_object(json, "rank");
    put_refresh(served, served ? served->result : NULL, json);
    json_close_object(json);
    shared_release(served);

    const struct rank_settings *settings = config_values(app->config, &rank_config);
    served = live_rank_acquire(app->rank->live, LIVE_TRUST);
    const struct trust *trust = served ? served->result : NULL;
    json_open_object(json, "trust");
    put_refresh(served, trust ? trust->vector : NULL, json);
    json_put_string(json, "seed_attribute", settings->seed_attribute);
    json_put_string(json, "seed_source", trust ? seed_source(trust) : NULL);
    json_put_uint(json, "seeds", trust ? trust->seeds->count : 0);
    json_put_uint(json, "suspects", trust ? trust->suspects->count : 0);
    json_close_object(json);
    shared_release(served);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct served_rank *served = live_rank_acquire(app->rank->live, LIVE_PAGERANK);
    if (served) {
        const struct rank_vector *vector = served->result;
        metrics_gauge(metrics, "cairn_rank_error_bound",
                      "Bound on the L1 error of the served PageRank.", vector->report.error_bound);
        metrics_gauge(metrics, "cairn_rank_refresh_passes",
                      "Edge visits of the last PageRank refresh, over the number of follows.",
                      vector->report.passes);
        metrics_gauge(metrics, "cairn_rank_refresh_seconds",
                      "Duration of the last PageRank refresh.", served->seconds);
    }
    shared_release(served);

    const struct trust *trust = rank_acquire_trust(app);
    if (trust) {
        metrics_gauge(metrics, "cairn_trust_error_bound",
                      "Bound on the L1 error of the served trust.",
                      trust->vector->report.error_bound);
        metrics_family(metrics, "cairn_trust_seeds", "gauge", "Accounts from which trust spreads.");
        metrics_sample(metrics, METRIC_LABELS("source", "attribute"),
                       trust->automatic ? 0 : trust->seeds->count);
        metrics_sample(metrics, METRIC_LABELS("source", "automatic"),
                       trust->automatic ? trust->seeds->count : 0);
        metrics_gauge(metrics, "cairn_trust_suspects",
                      "Accounts that look like follow-spammers, or like those they promote.",
                      trust->suspects->count);
    }
    shared_release(trust);

    struct cache_counts counts = cache_counts(app->rank->cache);
    metrics_family(metrics, "cairn_rank_analyses_total", "counter",
                   "Rankings other than PageRank, similar accounts and statistics served.");
    metrics_sample(metrics, METRIC_LABELS("source", "cache"), (double)counts.reused);
    metrics_sample(metrics, METRIC_LABELS("source", "computed"), (double)counts.computed);
    metrics_counter(metrics, "cairn_rank_analysis_failures_total",
                    "Analyses that failed their own check, or ran out of memory.",
                    (double)counts.failed);
    metrics_gauge(metrics, "cairn_rank_cache_bytes", "Memory held by cached analyses.",
                  (double)counts.bytes);
}

/* The results that one reply shows in its account objects. */
struct pinned_ranks {
    struct shared shared;
    const struct rank_vector *pagerank;
    const struct trust *trust;
};

static void destroy_pinned(void *object) {
    struct pinned_ranks *pinned = object;
    shared_release(pinned->pagerank);
    shared_release(pinned->trust);
    free(pinned);
}

static const void *pin(struct app *app) {
    struct pinned_ranks *pinned = mem_alloc(sizeof *pinned);
    *pinned =
        (struct pinned_ranks){.pagerank = rank_acquire(app), .trust = rank_acquire_trust(app)};
    shared_init(&pinned->shared, destroy_pinned);
    return pinned;
}

static void put_account(const void *results, const struct snapshot *snapshot, node_id node,
                        struct json_writer *json) {
    (void)snapshot;
    const struct pinned_ranks *pinned = results;
    double score = pinned->pagerank ? rank_vector_score(pinned->pagerank, node) : 0;
    if (score > 0) {
        json_put_double(json, "pagerank", score);
    } else {
        json_put_null(json, "pagerank");
    }
    if (pinned->trust) {
        json_put_double(json, "trust", trust_score(pinned->trust, node));
    } else {
        json_put_null(json, "trust");
    }
    json_put_bool(json, "suspect", trust_is_suspect(pinned->trust, node));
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
