#include "daemon/services/communities/service.h"

#include <math.h>

#include "connectors/settings/communities.h"
#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "core/community/update.h"
#include "daemon/app/app.h"
#include "daemon/app/service.h"
#include "daemon/jobs/job.h"
#include "daemon/services/communities/published.h"
#include "daemon/services/communities/storage.h"

/* The rest after a run that found the graph doubled, as in a first load: more is surely coming. */
#define GROWING_REST_SECONDS 2.0
/* A turn that takes less is never split. */
#define SHORT_TURN_SECONDS 5.0

/* A turn's memory, but for the profiles. Topics are nodes to bipartite. The fixed part covers the
 * copies that only a small graph gets. */
static const struct memory_estimate TURN_MEMORY = {
    .per_account = 100, .per_follow = 7, .per_topic = 200, .fixed = 48 << 20};
/* Three catalogs, if about one account in four is alone. */
static const struct memory_estimate KEPT_MEMORY = {.per_account = 40, .per_topic = 32};
/* What totem and bipartite add for each topic in a profile, and for each account if anyone posts.
 */
enum { PROFILE_ENTRY_BYTES = 42, PROFILED_ACCOUNT_BYTES = 80 };

struct community_service {
    struct store *store;
    struct graph *graph;
    struct job *job;
    struct memory_budget *memory;
    struct shared_slot published;
    struct community_options options;

    pthread_mutex_t lock; /* Guards the members up to the next blank line. */
    double interval_seconds;
    double cpu_share;
    double ran_at;    /* When the last run began; -INFINITY until one has had an account. */
    double turned_at; /* When the job's last turn ended, whether or not it ran. */
    bool growing;
    /* The last turn's length over the mean. Turns that alternate get equal periods, and so keep to
     * the share together, instead of the longer one making Louvain late. */
    double turn_weight;
    double seconds[COMMUNITY_METHOD_COUNT]; /* Of each method's last run in this process. */

    _Atomic uint64_t next_id; /* Advanced before the result that used it is published. */

    /* Used only by the job's callbacks, which never overlap. */
    enum community_method deferred; /* By the last turn. */
    uint64_t size;                  /* Accounts and follows at the last run. */
};

static void destroy_communities(void *object) {
    struct communities *communities = object;
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) shared_release(communities->catalogs[i]);
    free(communities);
}

/* Replaces one method's catalog. Threads: one at a time. */
static void publish(struct community_service *service, const struct catalog *catalog) {
    const struct communities *before = shared_slot_acquire(&service->published);
    struct communities *after = mem_zeroed(1, sizeof *after);
    shared_init(&after->shared, destroy_communities);
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        after->catalogs[method] = shared_retain(
            method == catalog->method ? catalog : communities_catalog(before, method));
    }
    shared_slot_publish(&service->published, after);
    shared_release(before);
}

const struct communities *communities_acquire(struct app *app) {
    return app->communities ? shared_slot_acquire(&app->communities->published) : NULL;
}

uint64_t communities_next_id(struct app *app) {
    return app->communities ? app->communities->next_id : 1;
}

uint64_t communities_id(const struct communities *communities, enum community_method method,
                        const struct snapshot *snapshot, node_id node) {
    const struct catalog *catalog = communities_catalog(communities, method);
    uint32_t community = catalog ? catalog_of_account(catalog, snapshot, node) : NO_ID;
    return community == NO_ID ? 0 : catalog->ids[community];
}

struct membership communities_membership(const struct communities *communities,
                                         enum community_method method) {
    const struct catalog *catalog = communities_catalog(communities, method);
    if (catalog == NULL) return (struct membership){0};
    return (struct membership){.of_node = catalog->of_node,
                               .node_count = catalog->account_count,
                               .community_count = catalog->count,
                               .seq = catalog->graph.seq};
}

/* Call with the lock held. The scheduler measures a rest from the end of the last turn. The
 * interval is measured from the start of the last search instead, and a turn on an unchanged graph
 * does not search. */
static void set_pace(struct community_service *service) {
    double rest = service->interval_seconds;
    if (service->growing) rest = fmin(rest, GROWING_REST_SECONDS);
    rest = fmax(service->ran_at + rest - service->turned_at, 0);
    double share = fmin(service->cpu_share * service->turn_weight, 1);
    job_set_pace(service->job, (struct job_pace){share, rest});
}

/* The scheduler's estimate cannot count profiles, so the methods that read them ask for that part.
 */
static enum status search_within_limit(struct community_service *service,
                                       struct catalog_update *update, const struct control *control,
                                       const struct catalog **out, struct error *err) {
    uint64_t bytes = 0;
    if (update->method != COMMUNITY_LOUVAIN) {
        for (node_id node = 0; node < update->snapshot->node_count; node++) {
            bytes +=
                (uint64_t)PROFILE_ENTRY_BYTES * snapshot_profile(update->snapshot, node)->count;
        }
        if (bytes > 0) bytes += (uint64_t)PROFILED_ACCOUNT_BYTES * update->snapshot->node_count;
    }
    TRY(memory_budget_reserve(service->memory, bytes, control, err));
    enum status st = catalog_update(update, control, out, err);
    memory_budget_release(service->memory, bytes);
    return st;
}

/* A result is stored before it is shown, so that no crash can take back or re-use an id. */
static enum status run_method(struct community_service *service, struct catalog_update *update,
                              const struct control *control, struct error *err) {
    double began = clock_seconds();
    const struct catalog *catalog = NULL;
    TRY(search_within_limit(service, update, control, &catalog, err));
    double seconds = clock_seconds() - began;
    enum status st = STATUS_OK;
    if (update->next_id > service->next_id) {
        st = community_storage_save_next_id(service->store, update->next_id, err);
    }
    if (st == STATUS_OK) st = community_storage_save_catalog(service->store, catalog, err);
    if (st == STATUS_OK) {
        service->next_id = update->next_id;
        pthread_mutex_lock(&service->lock);
        service->seconds[update->method] = seconds;
        pthread_mutex_unlock(&service->lock);
        publish(service, catalog);
        log_debug("%s found %u communities in %.3f s", community_method_names[update->method],
                  catalog->count, seconds);
    }
    shared_release(catalog);
    return st;
}

static uint64_t size_of(const struct snapshot *snapshot) {
    return snapshot->account_count + snapshot->follow_count;
}

static void end_turn(struct community_service *service, const struct job_turn *turn, double began,
                     bool ran) {
    uint64_t size = size_of(turn->snapshot);
    pthread_mutex_lock(&service->lock);
    service->turned_at = clock_seconds();
    if (ran) {
        service->ran_at = size > 0 ? began : -INFINITY;
        service->growing = size > 2 * service->size;
        service->size = size;
    }
    service->turn_weight = 1;
    const double *seconds = service->seconds;
    if (service->deferred < COMMUNITY_METHOD_COUNT && ran && seconds[COMMUNITY_LOUVAIN] > 0) {
        double both = seconds[COMMUNITY_TOTEM] + seconds[COMMUNITY_BIPARTITE];
        service->turn_weight = (seconds[COMMUNITY_LOUVAIN] + both - seconds[service->deferred]) /
                               (seconds[COMMUNITY_LOUVAIN] + both / 2);
    }
    if (turn->urgent) service->growing = false; /* Whoever syncs has finished loading. */
    set_pace(service);
    pthread_mutex_unlock(&service->lock);
}

/* The one of totem and bipartite to leave for the next turn, or COMMUNITY_METHOD_COUNT. Where all
 * three would overrun their share of an interval, those two alternate, to keep Louvain on time. */
static enum community_method method_to_defer(struct community_service *service) {
    pthread_mutex_lock(&service->lock);
    const double *seconds = service->seconds;
    double all =
        seconds[COMMUNITY_LOUVAIN] + seconds[COMMUNITY_TOTEM] + seconds[COMMUNITY_BIPARTITE];
    bool overruns = all > fmax(service->cpu_share * service->interval_seconds, SHORT_TURN_SECONDS);
    pthread_mutex_unlock(&service->lock);
    if (!overruns) return COMMUNITY_METHOD_COUNT;
    return service->deferred == COMMUNITY_TOTEM ? COMMUNITY_BIPARTITE : COMMUNITY_TOTEM;
}

/* Whether a long turn has been overtaken by a load, whose end a sync would otherwise wait behind
 * for results that are of no use. */
static bool is_outgrown(const struct community_service *service, const struct job_turn *turn,
                        double began) {
    if (turn->urgent || clock_seconds() - began < SHORT_TURN_SECONDS) return false;
    const struct snapshot *latest = graph_acquire(service->graph);
    bool outgrown = size_of(latest) > size_of(turn->snapshot) / 4 * 5;
    snapshot_release(latest);
    return outgrown;
}

/* The methods run one after another, to hold one's memory at a time. One that fails keeps its last
 * result, and does not hold back the others. */
static enum status run_turn(void *context, struct job_turn *turn, struct error *err) {
    struct community_service *service = context;
    enum status outcome = STATUS_OK;
    double began = clock_seconds();
    bool ran = false;
    service->deferred = turn->urgent ? COMMUNITY_METHOD_COUNT : method_to_defer(service);
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        TRY(control_status(&turn->control, err));
        const struct communities *before = shared_slot_acquire(&service->published);
        struct catalog_update update = {.snapshot = turn->snapshot,
                                        .method = method,
                                        .options = service->options,
                                        .previous = communities_catalog(before, method),
                                        .next_id = service->next_id,
                                        .louvain = communities_catalog(before, COMMUNITY_LOUVAIN)};
        bool due = !catalog_is_current(&update);
        if (due && ran && (method == service->deferred || is_outgrown(service, turn, began))) {
            turn->unfinished = true;
            turn->undone_since = turn->changed_at;
        } else if (due) {
            enum status st = run_method(service, &update, &turn->control, err);
            if (st != STATUS_OK) {
                outcome = error_context(err, st, "%s", community_method_names[method]);
            }
            ran = true;
        }
        shared_release(before);
    }
    end_turn(service, turn, began, ran);
    return outcome;
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    const struct community_settings *settings = config_values(app->config, &community_config);
    struct community_service *service = mem_alloc(sizeof *service);
    *service = (struct community_service){.store = app->store,
                                          .graph = app->graph,
                                          .memory = jobs_memory(app->jobs),
                                          .published = SHARED_SLOT_INIT,
                                          .options = settings->options,
                                          .lock = PTHREAD_MUTEX_INITIALIZER,
                                          .interval_seconds = settings->interval_seconds,
                                          .cpu_share = settings->cpu_share,
                                          .ran_at = -INFINITY,
                                          .turn_weight = 1,
                                          .size = size_of(loaded)};
    app->communities = service;
    struct stored_communities stored;
    enum status st = community_storage_load(app->store, loaded, &stored, err);
    service->next_id = stored.next_id;
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) {
        if (stored.catalogs[i]) publish(service, stored.catalogs[i]);
        shared_release(stored.catalogs[i]);
    }
    TRY(st);
    service->job = jobs_add(app->jobs, (struct job_spec){.name = "communities",
                                                         .part = SYNC_COMMUNITIES,
                                                         .pace = {settings->cpu_share, 0},
                                                         .turn_memory = TURN_MEMORY,
                                                         .kept_memory = KEPT_MEMORY,
                                                         .context = service,
                                                         .run = run_turn});
    return STATUS_OK;
}

static void close_service(struct app *app) {
    if (app->communities == NULL) return;
    shared_slot_publish(&app->communities->published, NULL);
    free(app->communities);
    app->communities = NULL;
}

static void reload(struct app *app, const struct config *config) {
    const struct community_settings *settings = config_values(config, &community_config);
    struct community_service *service = app->communities;
    pthread_mutex_lock(&service->lock);
    service->interval_seconds = settings->interval_seconds;
    service->cpu_share = settings->cpu_share;
    set_pace(service);
    pthread_mutex_unlock(&service->lock);
}

static double last_seconds(struct community_service *service, enum community_method method) {
    pthread_mutex_lock(&service->lock);
    double seconds = service->seconds[method];
    pthread_mutex_unlock(&service->lock);
    return seconds > 0 ? seconds : NAN;
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    const struct communities *communities = communities_acquire(app);
    uint64_t oldest = UINT64_MAX;
    bool complete = true;
    json_open_object(json, "communities");
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        const struct catalog *catalog = communities_catalog(communities, method);
        json_open_object(json, community_method_names[method]);
        communities_put_summary(catalog, snapshot, json);
        json_put_double(json, "seconds", last_seconds(app->communities, method));
        json_close_object(json);
        if (catalog) oldest = MIN(oldest, communities_seq(catalog, snapshot));
        complete = complete && catalog;
    }
    if (complete) {
        json_put_uint(json, "seq", oldest);
    } else {
        json_put_null(json, "seq");
    }
    json_close_object(json);
    shared_release(communities);
}

static void put_quality_samples(const struct catalog *catalog, struct metrics *metrics) {
    const char *method = community_method_names[catalog->method];
    const char *const *names = quality_names(catalog->method);
    for (size_t i = 0; names[i]; i++) {
        metrics_sample(metrics, METRIC_LABELS("method", method, "measure", names[i]),
                       catalog->quality[i]);
    }
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    const struct communities *communities = communities_acquire(app);
    if (communities == NULL) return;
    const struct catalog *const *catalogs = communities->catalogs;
    metrics_family(metrics, "cairn_communities", "gauge", "Communities in the served result.");
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) {
        if (catalogs[i] == NULL) continue;
        metrics_sample(metrics, METRIC_LABELS("method", community_method_names[i]),
                       catalogs[i]->count);
    }
    metrics_family(metrics, "cairn_communities_quality", "gauge", "Quality of the served result.");
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) {
        if (catalogs[i]) put_quality_samples(catalogs[i], metrics);
    }
    shared_release(communities);
}

static const void *pin(struct app *app) {
    return communities_acquire(app);
}

static void put_id(const struct catalog *catalog, uint32_t community, const char *key,
                   struct json_writer *json) {
    if (community == NO_ID) {
        json_put_null(json, key);
    } else {
        json_put_uint(json, key, catalog->ids[community]);
    }
}

static void put_account(const void *pinned, const struct snapshot *snapshot, node_id node,
                        struct json_writer *json) {
    json_open_object(json, "communities");
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        const struct catalog *catalog = communities_catalog(pinned, method);
        put_id(catalog, catalog_of_account(catalog, snapshot, node), community_method_names[method],
               json);
    }
    json_close_object(json);
}

static void put_topic(const void *pinned, topic_id topic, struct json_writer *json) {
    const struct catalog *catalog = communities_catalog(pinned, COMMUNITY_BIPARTITE);
    put_id(catalog, catalog_of_topic(catalog, topic), "community", json);
}

const struct service communities_service = {
    .config = &community_config,
    .routes = community_routes,
    .open = open_service,
    .close = close_service,
    .reload = reload,
    .put_status = put_status,
    .put_metrics = put_metrics,
    .pin = pin,
    .put_account = put_account,
    .put_topic = put_topic,
};
