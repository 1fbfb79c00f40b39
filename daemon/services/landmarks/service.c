#include "daemon/services/landmarks/service.h"

#include <assert.h>
#include <math.h>

#include "connectors/settings/landmarks.h"
#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "core/tr/lists.h"
#include "daemon/app/service.h"
#include "daemon/http/page.h"
#include "daemon/services/landmarks/storage.h"

/* Lists are rebuilt for this long before catching up again, or for so many times as long as that
 * takes. */
#define REFRESH_SECONDS 0.05
#define REFRESH_PER_CATCH_UP 3
#define MIN_REST_SECONDS 0.05
/* Once a landmark has waited this long, rebuilds cannot keep up, and favouring the most drifted
 * would only make the rest wait longer. */
#define OVERDUE_SECONDS 10
/* While that lasts and the graph keeps changing, lists get the budget at which every landmark is
 * rebuilt within this time of becoming stale. Only a pause, as after a check of beta, adds to it.
 */
#define LONGEST_WAIT_SECONDS 70
#define MIN_BUDGET_SHARE 0.0625

struct landmark_service {
    struct shared_slot published;
    struct taxonomy *taxonomy;
    struct job *job;
    struct job *dependant;
    atomic_uint_least64_t refreshes;
    _Atomic double cpu_share;

    /* Used only by the job's callbacks, which never overlap. */
    struct tr_upkeep upkeep;
    const struct snapshot *base; /* What the model reflects; NULL if that is not known. */
    struct landmark_storage storage;
    bool unsaved;
    double budget_share;     /* For lists that are built in haste. */
    double catch_up_seconds; /* In the last turn. */
};

const struct tr_model *landmark_service_acquire(struct app *app) {
    return shared_slot_acquire(&app->landmarks->published);
}

void landmark_service_wake_on_authority(struct app *app, struct job *job) {
    assert(app->landmarks && app->landmarks->dependant == NULL);
    app->landmarks->dependant = job;
}

static void publish(struct landmark_service *service) {
    shared_slot_publish(&service->published, tr_model_copy(service->upkeep.model));
}

static enum status catch_up(struct landmark_service *service, const struct job_turn *turn,
                            struct error *err) {
    struct tr_upkeep *upkeep = &service->upkeep;
    const struct snapshot *snapshot = turn->snapshot;
    bool changed =
        !service->base || upkeep->must_select || snapshot->changed_seq > upkeep->model->seq;
    if (changed) {
        double beta = upkeep->model->beta;
        TRY(tr_upkeep_catch_up(upkeep, service->base, snapshot, &turn->control, err));
        if (upkeep->model->beta != beta) log_info("TR now uses beta = %g", upkeep->model->beta);
        service->unsaved = true;
    }
    upkeep->model->seq = snapshot->seq;
    snapshot_release(service->base);
    service->base = snapshot_retain(snapshot);
    publish(service);
    if (changed && service->dependant) job_wake(service->dependant);
    return STATUS_OK;
}

/* Dates the landmarks that have become stale, and returns the oldest date; INFINITY for none. */
static double date_stale(struct tr_model *model, double changed_at) {
    double oldest = INFINITY;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        struct landmark *landmark = &model->landmarks[i];
        if (!landmark->stale) {
            landmark->stale_date = 0;
            continue;
        }
        if (landmark->stale_date == 0) landmark->stale_date = changed_at;
        oldest = MIN(oldest, landmark->stale_date);
    }
    return oldest;
}

/* Moves the budget half way to the one at which a rebuild would have taken the time that it has. */
static void adjust_budget(struct landmark_service *service, double seconds) {
    double pace =
        tr_model_seconds_per_rebuild(service->upkeep.model, clock_seconds() - LONGEST_WAIT_SECONDS);
    double wanted = pace * service->cpu_share * REFRESH_PER_CATCH_UP / (REFRESH_PER_CATCH_UP + 1);
    double factor = fmax(sqrt(fmax(wanted, 0) / seconds), 0.5);
    service->budget_share = fmax(fmin(service->budget_share * factor, 1), MIN_BUDGET_SHARE);
}

static enum status run_turn(void *context, struct job_turn *turn, struct error *err) {
    struct landmark_service *service = context;
    struct tr_upkeep *upkeep = &service->upkeep;
    double started = clock_seconds();
    bool moving = turn->snapshot->changed_seq > upkeep->model->seq;
    TRY(catch_up(service, turn, err));
    double now = clock_seconds();
    /* The lesser of two, so that one long catch-up does not make the rest after it longer still. */
    double catch_up_seconds = fmin(now - started, service->catch_up_seconds);
    service->catch_up_seconds = now - started;
    double deadline = now + fmax(REFRESH_PER_CATCH_UP * catch_up_seconds, REFRESH_SECONDS);
    upkeep->overdue = now - date_stale(upkeep->model, turn->changed_at) > OVERDUE_SECONDS;
    bool hurried = upkeep->overdue && moving && !turn->urgent;
    struct control control = turn->control;
    if (!turn->urgent) control.threads = 1;
    while (tr_model_stale_count(upkeep->model) > 0 && !turn->unfinished) {
        service->unsaved = true;
        upkeep->model->haste = hurried ? 1 - service->budget_share : 0;
        double began = clock_thread_seconds();
        TRY(tr_upkeep_refresh(upkeep, turn->snapshot, turn->urgent ? UINT32_MAX : 1, &control,
                              err));
        date_stale(upkeep->model, turn->changed_at);
        if (hurried) adjust_budget(service, clock_thread_seconds() - began);
        atomic_store(&service->refreshes, upkeep->refreshes);
        publish(service);
        turn->unfinished = clock_seconds() > deadline && tr_model_stale_count(upkeep->model) > 0;
    }
    turn->undone_since = date_stale(upkeep->model, turn->changed_at);
    return STATUS_OK;
}

static enum status save(void *context, struct error *err) {
    struct landmark_service *service = context;
    if (service->unsaved) TRY(landmark_storage_save(&service->storage, &service->upkeep, err));
    service->unsaved = false;
    return STATUS_OK;
}

/* The model stays in service. If the job runs again, everything is counted anew. */
static void suspend(void *context) {
    struct landmark_service *service = context;
    snapshot_release(service->base);
    service->base = NULL;
    propagation_space_clear(&service->upkeep.space);
}

static struct job_pace pace_of(const struct config *config) {
    const struct landmark_settings *settings = config_values(config, &landmark_config);
    return (struct job_pace){settings->cpu_share, MIN_REST_SECONDS};
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    const struct landmark_settings *settings = config_values(app->config, &landmark_config);
    struct landmark_service *service = app->landmarks = mem_zeroed(1, sizeof *service);
    service->published = SHARED_SLOT_INIT;
    service->storage.store = app->store;
    service->cpu_share = settings->cpu_share;
    service->budget_share = 1;
    TRY(landmark_settings_taxonomy(settings, &service->taxonomy, err));
    service->upkeep = tr_upkeep_create(&settings->tr, service->taxonomy);
    bool current = false;
    TRY(landmark_storage_load(&service->storage, loaded, &service->upkeep, &current, err));
    if (current) {
        service->base = snapshot_retain(loaded);
        service->upkeep.model->seq = loaded->seq;
    }
    publish(service);
    /* The guard on beta takes 32 bytes an account. Then a sync builds lists on each thread. */
    struct memory_estimate building = {.per_account = fmax(32, 9 + 14.0 * app->threads),
                                       .per_topic = 32,
                                       .fixed = 0x1p25 * app->threads};
    double list_bytes = 16.0 * settings->tr.list_size * settings->tr.listed_topics;
    struct memory_estimate model = {.per_account = 12 + settings->tr.landmarks.count / 4.0,
                                    .per_follow = 1,
                                    .per_topic = 32,
                                    .fixed = list_bytes * settings->tr.landmarks.count};
    service->job = jobs_add(app->jobs, (struct job_spec){.name = "landmarks",
                                                         .part = SYNC_RECOMMEND,
                                                         .pace = pace_of(app->config),
                                                         .keeps_snapshot = true,
                                                         .turn_memory = building,
                                                         .kept_memory = model,
                                                         .suspend = suspend,
                                                         .context = service,
                                                         .run = run_turn,
                                                         .save = save});
    return STATUS_OK;
}

static void close_service(struct app *app) {
    struct landmark_service *service = app->landmarks;
    if (service == NULL) return;
    shared_slot_publish(&service->published, NULL);
    tr_upkeep_free(&service->upkeep);
    snapshot_release(service->base);
    landmark_storage_free(&service->storage);
    taxonomy_destroy(service->taxonomy);
    free(service);
    app->landmarks = NULL;
}

static void reload(struct app *app, const struct config *config) {
    struct job_pace pace = pace_of(config);
    app->landmarks->cpu_share = pace.cpu_share;
    job_set_pace(app->landmarks->job, pace);
}

static void put_seq(struct json_writer *json, bool computed, uint64_t seq) {
    if (computed) {
        json_put_uint(json, "seq", seq);
    } else {
        json_put_null(json, "seq");
    }
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    const struct tr_model *model = landmark_service_acquire(app);
    json_open_object(json, "recommend");
    put_seq(json, model->authority != NULL, model->seq);
    json_put_double(json, "beta", model->beta);
    json_put_uint(json, "landmarks", model->landmark_count);
    json_put_uint(json, "stale_landmarks", tr_model_stale_count(model));
    json_close_object(json);
    shared_release(model);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct tr_model *model = landmark_service_acquire(app);
    size_t bytes = 0;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        bytes += landmark_lists_bytes(model->landmarks[i].lists);
    }
    metrics_gauge(metrics, "cairn_tr_beta", "The beta in use, after the guard", model->beta);
    metrics_gauge(metrics, "cairn_landmarks", "Landmarks", model->landmark_count);
    metrics_gauge(metrics, "cairn_landmarks_stale", "Landmarks whose lists await a refresh",
                  tr_model_stale_count(model));
    metrics_gauge(metrics, "cairn_landmarks_bytes", "Memory in landmark lists and regions",
                  (double)bytes);
    metrics_counter(metrics, "cairn_landmark_refreshes_total", "Rebuilds of a landmark's lists",
                    (double)atomic_load(&app->landmarks->refreshes));
    shared_release(model);
}

static void put_landmark(struct call *call, const struct landmark *landmark) {
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_text(json, "account", snapshot_name(call->snapshot, landmark->node));
    put_seq(json, landmark->lists != NULL, landmark->seq);
    json_put_bool(json, "stale", landmark->stale);
    json_put_uint(json, "refreshes", landmark->refreshes);
    json_put_double(json, "drift", landmark->drift);
    json_put_uint(json, "followers", snapshot_followers(call->snapshot, landmark->node).count);
    json_put_uint(json, "bytes", landmark_lists_bytes(landmark->lists));
    json_close_object(json);
}

/* The most followed first. */
static void put_landmarks(struct call *call, const struct tr_model *model, uint64_t start,
                          uint32_t k) {
    struct top_list top;
    top_list_init(&top, model->landmark_count, &call->snapshot->accounts);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        node_id node = model->landmarks[i].node;
        if (!snapshot_is_active(call->snapshot, node)) continue;
        top_list_offer(&top, node, 1.0 + snapshot_followers(call->snapshot, node).count);
    }
    top_list_sort(&top);
    uint64_t end = MIN(MIN(start, top.count) + k, top.count);
    json_put_uint(&call->json, "count", top.count);
    json_open_array(&call->json, "items");
    for (uint64_t i = start; i < end; i++)
        put_landmark(call, tr_model_find(model, top.items[i].id));
    json_close_array(&call->json);
    page_put_next(call, end < top.count, end);
    top_list_free(&top);
}

static enum status handle_landmarks(struct call *call, struct error *err) {
    uint32_t k = API_DEFAULT_K;
    uint64_t start = 0;
    TRY(call_k(call, &k, err));
    TRY(page_start(call, &start, err));
    const struct tr_model *model = landmark_service_acquire(call->app);
    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    put_seq(json, model->authority != NULL, model->seq);
    json_put_string(json, "strategy", landmark_strategy_names[model->settings.landmarks.strategy]);
    json_open_array(json, "topics");
    for (uint32_t i = 0; i < model->topic_count; i++) {
        topic_id topic = model->topics[i];
        if (topic >= call->snapshot->topics.count) continue;
        /* A topic that has fallen out of use may have been a deleted account's alone. */
        if (authority_most_follows(model->authority, topic) == 0 &&
            snapshot_posters(call->snapshot, topic).count == 0) {
            continue;
        }
        json_put_text(json, NULL, dictionary_name(&call->snapshot->topics, topic));
    }
    json_close_array(json);
    put_landmarks(call, model, start, k);
    json_close_object(json);
    shared_release(model);
    return STATUS_OK;
}

static const struct route routes[] = {
    {.method = "GET",
     .path = "/v1/landmarks",
     .parameters = ROUTE_PARAMETERS("k", "after"),
     .lane = LANE_QUICK,
     .handle = handle_landmarks},
    {0},
};

const struct service landmarks_service = {
    .config = &landmark_config,
    .routes = routes,
    .open = open_service,
    .close = close_service,
    .reload = reload,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
