/* Two jobs keep `best` in step with the graph: one lists the leading accounts, and one trains the
 * blend. Only the blend is stored; the lists take one pass over the accounts. */
#include "daemon/services/recommend/service.h"

#include <inttypes.h>

#include "connectors/settings/recommend.h"
#include "connectors/system/log.h"
#include "core/recommend/fit.h"
#include "core/recommend/learner.h"
#include "daemon/app/service.h"
#include "daemon/jobs/job.h"
#include "daemon/services/landmarks/service.h"
#include "daemon/services/rank/service.h"
#include "daemon/services/recommend/routes.h"
#include "state/results.h"

static const double REST_SECONDS = 2;

/* A listing takes 4 bytes for each of up to 128 accounts, but most topics have a few. A turn holds
 * a second directory, and a score beside each of its entries. */
static const struct memory_estimate DIRECTORY_KEPT = {.per_topic = 64, .fixed = 0x1p20};
static const struct memory_estimate DIRECTORY_TURN = {.per_topic = 128, .fixed = 0x1p21};
/* The examples and a workspace stay. Without times, a turn takes examples, a workspace, authority
 * and a directory of its own. */
static const struct memory_estimate BLEND_KEPT = {.per_account = 1, .fixed = 0x1p25};
static const struct memory_estimate BLEND_TURN = {
    .per_account = 13, .per_follow = 1, .per_topic = 160, .fixed = 0x1p25};

struct recommend_service {
    struct app *app;
    struct workspace_pool workspaces;
    struct shared_slot directory;
    struct shared_slot blend;
    struct job *directory_job;
    struct job *blend_job; /* NULL, as is the next, if fitting is off. */
    struct arrivals *arrivals;

    /* The directory job's own: what the published one reflects. */
    uint64_t listed_seq;
    uint64_t listed_authority_seq;
    uint64_t listed_trust_seq;

    /* The blend job's own. */
    struct learner *learner;
    uint64_t judged_seq; /* No fit was due for the graph as of this. */
    uint64_t follows_last_turn;
    bool unsaved;
};

struct sources recommend_sources_acquire(struct app *app, const struct snapshot *snapshot) {
    return (struct sources){.snapshot = snapshot,
                            .tr = landmark_service_acquire(app),
                            .directory = shared_slot_acquire(&app->recommend->directory),
                            .trust = rank_acquire_trust(app),
                            .trending = rank_acquire_trending(app),
                            .blend = shared_slot_acquire(&app->recommend->blend)};
}

struct workspace_pool *recommend_workspaces(struct app *app) {
    return &app->recommend->workspaces;
}

static enum status list_leaders(void *context, struct job_turn *turn, struct error *err) {
    struct recommend_service *service = context;
    uint64_t trust_seq = rank_trust_seq(service->app);
    struct sources sources = recommend_sources_acquire(service->app, turn->snapshot);
    const struct directory *directory = NULL;
    enum status st = STATUS_OK;
    if (turn->snapshot->changed_seq > service->listed_seq ||
        sources.tr->seq > service->listed_authority_seq || trust_seq != service->listed_trust_seq) {
        st = directory_create(turn->snapshot, sources.tr->authority, sources.trust, &turn->control,
                              &directory, err);
    }
    if (directory) {
        shared_slot_publish(&service->directory, directory);
        service->listed_seq = turn->snapshot->seq;
        service->listed_authority_seq = sources.tr->seq;
        service->listed_trust_seq = trust_seq;
    }
    sources_release(&sources);
    return st;
}

/* Takes over the reference to `blend`, which also replaces the one in `sources`. */
static void publish_blend(struct recommend_service *service, struct sources *sources,
                          const struct blend *blend) {
    enum blend_model before = sources->blend ? sources->blend->model : BLEND_PRIOR;
    if (blend->model == BLEND_ARRIVALS && before != BLEND_ARRIVALS) {
        log_info("the blend now learns from arriving follows: hit rate %.3f, prior %.3f",
                 blend->report.hit_rate, blend->report.prior_hit_rate);
    }
    shared_release(sources->blend);
    sources->blend = shared_retain(blend);
    shared_slot_publish(&service->blend, blend);
    service->unsaved = true;
}

/* For a graph without times, until enough follows have arrived to learn from. */
static enum status fit_if_due(struct recommend_service *service, struct sources *sources,
                              struct job_turn *turn, struct error *err) {
    const struct snapshot *snapshot = turn->snapshot;
    if (snapshot->changed_seq <= service->judged_seq) return STATUS_OK;
    bool loading =
        snapshot->follow_count - snapshot->follow_count / 100 > service->follows_last_turn;
    service->follows_last_turn = snapshot->follow_count;
    if (fit_is_due(sources->blend, snapshot)) {
        /* A fit in the middle of a bulk load would be out of date before it ended. */
        turn->unfinished = loading && !turn->urgent;
        if (turn->unfinished) return STATUS_OK;
        const struct blend *blend = NULL;
        TRY(fit_blend(sources, &turn->control, &blend, err));
        if (blend->model == BLEND_HOLDOUT) {
            log_info("fitted the blend on %" PRIu32 " held-out follows: hit rate %.3f, prior %.3f",
                     blend->report.held_out, blend->report.hit_rate, blend->report.prior_hit_rate);
        }
        publish_blend(service, sources, blend);
    }
    service->judged_seq = snapshot->seq;
    return STATUS_OK;
}

static enum status update_blend(void *context, struct job_turn *turn, struct error *err) {
    struct recommend_service *service = context;
    uint64_t trust_seq = rank_trust_seq(service->app);
    struct sources sources = recommend_sources_acquire(service->app, turn->snapshot);
    const struct blend *blend = NULL;
    enum status st = learner_update(service->learner, service->arrivals, &sources, trust_seq,
                                    &turn->control, &blend, err);
    if (blend) publish_blend(service, &sources, blend);
    if (st == STATUS_OK) st = fit_if_due(service, &sources, turn, err);
    sources_release(&sources);
    return st;
}

/* Each waiting window keeps a snapshot. */
static void drop_arrivals(void *context) {
    struct recommend_service *service = context;
    struct arrival_window *window = arrivals_take(service->arrivals, UINT64_MAX);
    while (window) window = arrival_window_free(window);
}

static enum status save_blend(void *context, struct error *err) {
    struct recommend_service *service = context;
    if (!service->unsaved) return STATUS_OK;
    const struct blend *blend = shared_slot_acquire(&service->blend);
    struct buffer bytes = {0};
    blend_encode(blend, &bytes);
    struct result_record record = {text_of(RESULT_BLEND_KEY), buffer_text(&bytes)};
    enum status st = results_put(service->app->store, blend->report.seq, &record, 1, err);
    service->unsaved = st != STATUS_OK;
    buffer_free(&bytes);
    shared_release(blend);
    return st;
}

static enum status load_blend(void *context, struct text key, struct text value,
                              struct error *err) {
    struct recommend_service *service = context;
    const struct blend *blend = NULL;
    if (!text_is(key, RESULT_BLEND_KEY)) return STATUS_OK;
    if (blend_decode(value, &blend, err) != STATUS_OK) {
        log_warning("the stored blend will be fitted again: %s", err->text);
    }
    shared_slot_publish(&service->blend, blend);
    return STATUS_OK;
}

static struct job_pace pace_of(const struct config *config) {
    const struct recommend_settings *settings = config_values(config, &recommend_config);
    return (struct job_pace){settings->cpu_share, REST_SECONDS};
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    struct recommend_service *service = mem_alloc(sizeof *service);
    *service = (struct recommend_service){.app = app,
                                          .workspaces = WORKSPACE_POOL_INIT,
                                          .directory = SHARED_SLOT_INIT,
                                          .blend = SHARED_SLOT_INIT};
    app->recommend = service;
    /* Before serving, so that a restart changes no answer. */
    struct job_turn first = {.snapshot = loaded};
    TRY(list_leaders(service, &first, err));
    struct job_spec spec = {.name = "leaders",
                            .part = SYNC_RECOMMEND,
                            .pace = pace_of(app->config),
                            .turn_memory = DIRECTORY_TURN,
                            .kept_memory = DIRECTORY_KEPT,
                            .context = service,
                            .run = list_leaders};
    service->directory_job = jobs_add(app->jobs, spec);
    landmark_service_wake_on_authority(app, service->directory_job);
    rank_wake_on_trust(app, service->directory_job);

    const struct recommend_settings *settings = config_values(app->config, &recommend_config);
    if (!settings->fit) return STATUS_OK;
    spec.name = "blend";
    spec.run = update_blend;
    spec.save = save_blend;
    spec.suspend = drop_arrivals;
    spec.turn_memory = BLEND_TURN;
    spec.kept_memory = BLEND_KEPT;
    service->blend_job = jobs_add(app->jobs, spec);
    rank_wake_on_trust(app, service->blend_job);
    service->arrivals = arrivals_create(app->graph);
    service->learner = learner_create();
    return results_scan(app->store, RESULT_BLEND_KEY, loaded->seq, load_blend, service, err);
}

static void close_service(struct app *app) {
    struct recommend_service *service = app->recommend;
    if (service == NULL) return;
    shared_slot_publish(&service->directory, NULL);
    shared_slot_publish(&service->blend, NULL);
    learner_destroy(service->learner);
    arrivals_destroy(service->arrivals);
    workspace_pool_free(&service->workspaces);
    free(service);
    app->recommend = NULL;
}

static void reload(struct app *app, const struct config *config) {
    job_set_pace(app->recommend->directory_job, pace_of(config));
    if (app->recommend->blend_job) job_set_pace(app->recommend->blend_job, pace_of(config));
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    const struct blend *blend = shared_slot_acquire(&app->recommend->blend);
    blend_put_report(blend, json);
    shared_release(blend);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct blend *blend = shared_slot_acquire(&app->recommend->blend);
    if (blend && blend->report.held_out > 0) {
        metrics_gauge(metrics, "cairn_blend_hit_ratio",
                      "Share of held-out follows in the default method's top 10, at its last fit",
                      blend->report.hit_rate);
    }
    if (blend && future_hits_are_known(&blend->future)) {
        metrics_gauge(metrics, "cairn_blend_future_cases",
                      "Recent follows behind cairn_blend_future_hit_ratio", blend->future.cases);
        metrics_family(metrics, "cairn_blend_future_hit_ratio", "gauge",
                       "Share of recent follows that were in the top 10 before they were made");
        for (unsigned p = 0; p < PREDICTOR_COUNT; p++) {
            metrics_sample(metrics, METRIC_LABELS("method", predictor_names[p]),
                           blend->future.rates[p]);
        }
    }
    shared_release(blend);
}

const struct service recommend_service = {
    .config = &recommend_config,
    .routes = recommend_routes,
    .open = open_service,
    .close = close_service,
    .reload = reload,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
