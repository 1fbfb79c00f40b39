/* Two jobs keep `best` in step with the graph: one lists the leading accounts, and one fits the
 * blend. Only the blend is stored; the lists take one pass over the accounts. */
#include "daemon/services/recommend/service.h"

#include <inttypes.h>

#include "connectors/settings/recommend.h"
#include "connectors/system/log.h"
#include "core/recommend/fit.h"
#include "daemon/app/service.h"
#include "daemon/jobs/job.h"
#include "daemon/services/landmarks/service.h"
#include "daemon/services/rank/service.h"
#include "daemon/services/recommend/routes.h"
#include "state/results.h"

static const char BLEND_KEY[] = "recommend/blend";
static const double REST_SECONDS = 2;

struct recommend_service {
    struct app *app;
    struct workspace_pool workspaces;
    struct shared_slot directory;
    struct shared_slot blend;
    struct job *directory_job;
    struct job *blend_job;

    /* The directory job's own: what the published one reflects. */
    uint64_t listed_seq;
    uint64_t listed_authority_seq;

    /* The blend job's own. */
    uint64_t judged_seq; /* No fit was due for the graph as of this. */
    uint64_t follows_last_turn;
    bool unsaved;
};

struct sources recommend_sources_acquire(struct app *app, const struct snapshot *snapshot) {
    return (struct sources){.snapshot = snapshot,
                            .tr = landmark_service_acquire(app),
                            .directory = shared_slot_acquire(&app->recommend->directory),
                            .pagerank = rank_acquire(app),
                            .blend = shared_slot_acquire(&app->recommend->blend)};
}

struct workspace_pool *recommend_workspaces(struct app *app) {
    return &app->recommend->workspaces;
}

static enum status list_leaders(void *context, struct job_turn *turn, struct error *err) {
    struct recommend_service *service = context;
    const struct tr_model *tr = landmark_service_acquire(service->app);
    const struct directory *directory = NULL;
    enum status st = STATUS_OK;
    if (turn->snapshot->changed_seq > service->listed_seq ||
        tr->seq > service->listed_authority_seq) {
        st = directory_build(turn->snapshot, tr->authority, &turn->control, &directory, err);
    }
    if (directory) {
        shared_slot_publish(&service->directory, directory);
        service->listed_seq = turn->snapshot->seq;
        service->listed_authority_seq = tr->seq;
    }
    shared_release(tr);
    return st;
}

static enum status refit(struct recommend_service *service, const struct job_turn *turn,
                         struct error *err) {
    const struct tr_model *tr = landmark_service_acquire(service->app);
    const struct blend *blend = NULL;
    enum status st = fit_blend(turn->snapshot, tr, &turn->control, &blend, err);
    shared_release(tr);
    if (st != STATUS_OK) return st;
    if (blend->report.fitted) {
        log_info("fitted the blend on %" PRIu32 " held-out follows: hit rate %.3f, prior %.3f",
                 blend->report.held_out, blend->report.hit_rate, blend->report.prior_hit_rate);
    }
    shared_slot_publish(&service->blend, blend);
    service->unsaved = true;
    return STATUS_OK;
}

static enum status keep_fitted(void *context, struct job_turn *turn, struct error *err) {
    struct recommend_service *service = context;
    const struct snapshot *snapshot = turn->snapshot;
    if (snapshot->changed_seq <= service->judged_seq) return STATUS_OK;
    bool loading =
        snapshot->follow_count - snapshot->follow_count / 100 > service->follows_last_turn;
    service->follows_last_turn = snapshot->follow_count;

    const struct blend *blend = shared_slot_acquire(&service->blend);
    bool due = fit_is_due(blend, snapshot);
    shared_release(blend);
    /* A fit in the middle of a bulk load would be out of date before it ended. */
    turn->unfinished = due && loading && !turn->urgent;
    if (turn->unfinished) return STATUS_OK;
    if (due) TRY(refit(service, turn, err));
    service->judged_seq = snapshot->seq;
    return STATUS_OK;
}

static enum status save_blend(void *context, struct error *err) {
    struct recommend_service *service = context;
    if (!service->unsaved) return STATUS_OK;
    const struct blend *blend = shared_slot_acquire(&service->blend);
    struct buffer bytes = {0};
    blend_encode(blend, &bytes);
    struct result_record record = {text_of(BLEND_KEY), buffer_text(&bytes)};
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
    if (!text_is(key, BLEND_KEY)) return STATUS_OK;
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
                            .context = service,
                            .run = list_leaders};
    service->directory_job = jobs_add(app->jobs, spec);
    landmark_service_wake_on_authority(app, service->directory_job);

    const struct recommend_settings *settings = config_values(app->config, &recommend_config);
    if (!settings->fit) return STATUS_OK;
    spec.name = "blend";
    spec.run = keep_fitted;
    spec.save = save_blend;
    service->blend_job = jobs_add(app->jobs, spec);
    return results_scan(app->store, BLEND_KEY, loaded->seq, load_blend, service, err);
}

static void close_service(struct app *app) {
    struct recommend_service *service = app->recommend;
    if (service == NULL) return;
    shared_slot_publish(&service->directory, NULL);
    shared_slot_publish(&service->blend, NULL);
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
