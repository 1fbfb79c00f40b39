/* GET /v1/export/image: the graph, its results and the store's own records as one file of an image.
 */
#include "daemon/services/images/service.h"

#include "connectors/system/clock.h"
#include "core/graph/attributes.h"
#include "core/graph/reclaim.h"
#include "core/image/results.h"
#include "daemon/app/service.h"
#include "daemon/jobs/jobs.h"
#include "daemon/services/communities/published.h"
#include "daemon/services/images/settings.h"
#include "daemon/services/rank/service.h"
#include "daemon/services/recommend/service.h"
#include "daemon/writer/writer_control.h"
#include "state/store_image.h"

struct image_service {
    pthread_mutex_t lock;
    struct buffer settings;
};

static void reload(struct app *app, const struct config *config) {
    struct image_service *service = app->images;
    pthread_mutex_lock(&service->lock);
    service->settings.length = 0;
    image_settings_write(app->config, config, &service->settings);
    pthread_mutex_unlock(&service->lock);
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    (void)loaded, (void)err;
    app->images = mem_alloc(sizeof *app->images);
    *app->images = (struct image_service){.lock = PTHREAD_MUTEX_INITIALIZER};
    reload(app, app->config);
    return STATUS_OK;
}

static void close_service(struct app *app) {
    if (app->images) buffer_free(&app->images->settings);
    free(app->images);
    app->images = NULL;
}

static void put_settings(struct image_service *service, struct image_writer *writer) {
    struct buffer copy = {0};
    pthread_mutex_lock(&service->lock);
    buffer_add_text(&copy, buffer_text(&service->settings));
    pthread_mutex_unlock(&service->lock);
    image_begin(writer, IMAGE_SETTINGS, 0);
    image_append(writer, copy.data, copy.length);
    buffer_free(&copy);
}

struct served_results {
    struct image_results results;
    uint64_t rank_seq;
    uint64_t trust_seq;
};

/* Gives back the reference, or drops it. */
static const void *keep_if(bool wanted, const void *result) {
    if (!wanted) shared_release(result);
    return wanted ? result : NULL;
}

/* Leaves out those from before `least_seq`, as the results of a job that is off may be. */
static struct served_results acquire_results(struct app *app, uint64_t least_seq) {
    struct served_results served = {.rank_seq = rank_reflected_seq(app),
                                    .trust_seq = rank_trust_seq(app)};
    struct sources sources = recommend_sources_acquire(app, NULL);
    bool has_trust = served.trust_seq >= least_seq;
    bool has_model = sources.tr->seq >= least_seq;
    served.results =
        (struct image_results){.rank = keep_if(served.rank_seq >= least_seq, rank_acquire(app)),
                               .trust = keep_if(has_trust, sources.trust),
                               .trending = keep_if(has_trust, sources.trending),
                               .tr = keep_if(has_model, sources.tr),
                               .directory = keep_if(has_model, sources.directory),
                               .blend = sources.blend};
    const struct communities *communities = communities_acquire(app);
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        const struct catalog *catalog = communities_catalog(communities, method);
        if (catalog && catalog->graph.seq >= least_seq)
            served.results.communities[method] = shared_retain(catalog);
    }
    shared_release(communities);
    served.results.next_community_id = communities_next_id(app);
    return served;
}

static void put_results(struct image_writer *writer, const struct served_results *served) {
    const struct image_results *results = &served->results;
    image_put_results(writer, results);
    struct buffer seqs = {0};
    encode_varint(&seqs, results->rank ? results->rank->report.seq : 0);
    encode_varint(&seqs, results->rank ? served->rank_seq : 0);
    encode_varint(&seqs, results->trust ? results->trust->vector->report.seq : 0);
    encode_varint(&seqs, results->trust ? served->trust_seq : 0);
    image_begin(writer, IMAGE_SERVED_SEQS, 0);
    image_append(writer, seqs.data, seqs.length);
    buffer_free(&seqs);
}

/* The topics that neither the graph nor a result uses. */
static struct renumbering find_unused_topics(const struct snapshot *snapshot,
                                             const struct image_results *results) {
    struct reclaim_plan plan = reclaim_plan_create(snapshot);
    struct renumbering unused = plan.topics;
    renumbering_free(&plan.accounts);
    const struct tr_model *model = results->tr;
    for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
        if ((model && authority_topic_follows(model->authority, topic) > 0) ||
            catalog_of_topic(results->communities[COMMUNITY_BIPARTITE], topic) != NO_ID)
            renumbering_keep(&unused, topic);
    }
    for (size_t method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        if (results->communities[method] == NULL) continue;
        const struct groups *topics = &results->communities[method]->topics;
        for (uint32_t i = 0; topics->count > 0 && i < topics->starts[topics->count]; i++) {
            renumbering_keep(&unused, topics->members[i]);
        }
    }
    return unused;
}

/* The tags that are no account's attribute, no hold's reason and no surface. */
static struct renumbering find_unused_tags(const struct snapshot *snapshot) {
    struct renumbering unused;
    renumbering_init(&unused, snapshot->tags.count);
    for (uint32_t tag = 0; tag < snapshot->tags.count; tag++) {
        renumbering_drop(&unused, tag);
        ID_LIST_FOREACH(set, snapshot_sets_with(snapshot, tag)) {
            if (snapshot_set_holders(snapshot, set).count > 0) renumbering_keep(&unused, tag);
        }
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct holds holds = snapshot_holds(snapshot, node);
        for (uint32_t i = 0; i < holds.count; i++) {
            if (hold_in_force(snapshot, &holds.items[i], 0))
                renumbering_keep(&unused, holds.items[i].reason);
        }
    }
    for (uint32_t i = 0; i < snapshot->feedback.named; i++) {
        renumbering_keep(&unused, snapshot->feedback.surfaces[SURFACE_FIRST_NAMED + i].tag);
    }
    return unused;
}

static enum status send_bytes(void *context, struct text bytes, struct error *err) {
    struct call *call = context;
    buffer_add_text(call->json.out, bytes);
    return call_flush(call, err);
}

/* A result may be older than the graph but not newer, so the results are taken first. */
static enum status put_image(struct app *app, uint64_t deleted_seq, struct image_writer *writer,
                             struct error *err) {
    struct store_export *export = NULL;
    TRY(store_export_begin(app->store, writer, &export, err));
    struct served_results served = acquire_results(app, deleted_seq);
    const struct snapshot *snapshot = writer_pause(app->writer);
    enum status st = store_export_take(export, err);
    writer_resume(app->writer);

    /* A hashtag or an attribute that only deleted accounts had is their data too. */
    struct renumbering unused[NAME_KIND_COUNT] = {0};
    if (snapshot->deletions > 0) {
        unused[NAME_TOPIC] = find_unused_topics(snapshot, &served.results);
        unused[NAME_TAG] = find_unused_tags(snapshot);
    }
    if (st == STATUS_OK) put_results(writer, &served);
    image_results_release(&served.results);
    if (st == STATUS_OK)
        st = store_export_finish(export, snapshot, clock_wall_ms(), &unused[NAME_TAG], err);
    store_export_free(export);
    if (st == STATUS_OK) {
        put_settings(app->images, writer);
        image_put_graph_hiding(writer, snapshot, unused);
        st = image_writer_finish(writer, NULL, err);
    }
    for (size_t kind = 0; kind < NAME_KIND_COUNT; kind++) renumbering_free(&unused[kind]);
    snapshot_release(snapshot);
    return st;
}

static enum status handle_export_image(struct call *call, struct error *err) {
    struct app *app = call->app;
    /* Results from before a deletion hold the account's rank, authority and community. */
    uint64_t deleted_seq = writer_health(app->writer).deleted_seq;
    if (deleted_seq > 0) {
        enum status st = jobs_sync(app->jobs, ~0U, deleted_seq, &call->control, err);
        if (st != STATUS_NO_MEMORY) TRY(st);
    }
    call->content_type = "application/octet-stream";
    struct image_writer *writer = image_writer_create((struct image_sink){send_bytes, call});
    enum status st = put_image(app, deleted_seq, writer, err);
    image_writer_destroy(writer);
    return st;
}

static const struct route routes[] = {
    {.method = "GET",
     .path = "/v1/export/image",
     .access = ACCESS_WRITE,
     .lane = LANE_STREAM,
     .handle = handle_export_image},
    {0},
};

const struct service images_service = {
    .routes = routes, .open = open_service, .close = close_service, .reload = reload};
