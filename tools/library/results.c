#include "tools/library/results.h"

#include <time.h>

#include "core/community/update.h"
#include "core/rank/trending.h"
#include "core/recommend/fit.h"

const char *const result_names[] = {"pagerank", "trust",     "suggestions", "louvain",
                                    "totem",    "bipartite", NULL};
const unsigned result_parts[] = {PART_PAGERANK, PART_TRUST, PARTS_SUGGESTIONS,
                                 PART_LOUVAIN,  PART_TOTEM, PART_BIPARTITE};

struct sources results_as_sources(const struct image_results *results,
                                  const struct snapshot *snapshot) {
    return (struct sources){.snapshot = snapshot,
                            .tr = results->tr,
                            .directory = results->directory,
                            .trust = results->trust,
                            .trending = results->trending,
                            .blend = results->blend};
}

/* Makes `to` share those parts of `from`, in place of its own. */
static void share_parts(struct image_results *to, const struct image_results *from,
                        unsigned parts) {
#define SHARE(part, member)                                                                        \
    if (parts & (part)) {                                                                          \
        shared_release(to->member);                                                                \
        to->member = shared_retain(from->member);                                                  \
    }
    SHARE(PART_PAGERANK, rank)
    SHARE(PART_TRUST, trust)
    SHARE(PART_TRENDING, trending)
    SHARE(PART_TR, tr)
    SHARE(PART_DIRECTORY, directory)
    SHARE(PART_BLEND, blend)
    for (unsigned i = 0; i < COMMUNITY_METHOD_COUNT; i++) SHARE(PART_LOUVAIN << i, communities[i])
#undef SHARE
    to->next_community_id = MAX(to->next_community_id, from->next_community_id);
}

/* The making of one part, from the `known` results and into `made`. */
struct part_task {
    const struct snapshot *snapshot;
    const struct library_settings *settings;
    const struct control *control;
    const struct warm_results *warm;
    const struct image_results *known; /* It may hold an outdated form of the part itself. */
    uint32_t index;
    struct image_results made;
};

static enum status make_pagerank(struct part_task *task, struct error *err) {
    struct pagerank *solver =
        pagerank_create(task->warm->rank ? task->warm->rank : task->known->rank);
    enum status st = pagerank_refresh(solver, task->snapshot, task->settings->rank->pagerank,
                                      task->control, &task->made.rank, err);
    pagerank_destroy(solver);
    return st;
}

static enum status make_trust(struct part_task *task, struct error *err) {
    const struct rank_settings *settings = task->settings->rank;
    struct trust_params params = {settings->pagerank, settings->seed_attribute};
    struct trust_tracker *tracker =
        trust_tracker_create(task->warm->trust ? task->warm->trust : task->known->trust);
    enum status st =
        trust_refresh(tracker, task->snapshot, params, task->control, &task->made.trust, err);
    trust_tracker_destroy(tracker);
    return st;
}

static enum status make_trending(struct part_task *task, struct error *err) {
    struct ranking *ranking = NULL;
    TRY(trending_compute(task->snapshot, task->known->trust, task->control, &ranking, err));
    task->made.trending = ranking;
    return STATUS_OK;
}

static enum status make_tr(struct part_task *task, struct error *err) {
    return tr_model_build(task->snapshot, &task->settings->landmarks->tr, task->settings->taxonomy,
                          task->control, &task->made.tr, err);
}

static enum status make_directory(struct part_task *task, struct error *err) {
    return directory_create(task->snapshot, task->known->tr->authority, task->known->trust,
                            task->control, &task->made.directory, err);
}

/* As in a daemon, a blend stays until another is due. One learnt from arrivals is beyond the reach
 * of an image, which does not say how the graph stood when each follow came. */
static enum status make_blend(struct part_task *task, struct error *err) {
    if (!task->settings->recommend->fit) return STATUS_OK;
    if (!fit_is_due(task->known->blend, task->snapshot)) {
        task->made.blend = shared_retain(task->known->blend);
        return STATUS_OK;
    }
    struct sources sources = results_as_sources(task->known, task->snapshot);
    return fit_blend(&sources, task->control, &task->made.blend, err);
}

static enum status make_communities(struct part_task *task, struct error *err) {
    enum community_method method = task->index;
    const struct catalog *warm = task->warm->communities[method];
    struct catalog_update update = {.snapshot = task->snapshot,
                                    .method = method,
                                    .options = task->settings->communities->options,
                                    .previous = warm ? warm : task->known->communities[method],
                                    .next_id = MAX(task->known->next_community_id, 1),
                                    .louvain = task->known->communities[COMMUNITY_LOUVAIN]};
    if (catalog_is_current(&update)) {
        task->made.communities[method] = shared_retain(update.previous);
    } else {
        TRY(catalog_update(&update, task->control, &task->made.communities[method], err));
    }
    task->made.next_community_id = update.next_id;
    return STATUS_OK;
}

/* By bit. */
static const struct {
    const char *title;
    enum image_kind kind;
    uint32_t index;
    unsigned reads; /* Directly or not. */
    enum status (*make)(struct part_task *task, struct error *err);
} parts_table[] = {
    {"PageRank", IMAGE_RANK, 0, 0, make_pagerank},
    {"trust", IMAGE_TRUST, 0, 0, make_trust},
    {"trending", IMAGE_TRENDING, 0, PART_TRUST, make_trending},
    {"landmarks", IMAGE_LANDMARKS, 0, 0, make_tr},
    {"the directory", IMAGE_DIRECTORY, 0, PART_TRUST | PART_TR, make_directory},
    {"the blend", IMAGE_BLEND, 0, PARTS_SUGGESTIONS & ~PART_BLEND, make_blend},
    {"louvain", IMAGE_COMMUNITIES, COMMUNITY_LOUVAIN, 0, make_communities},
    {"totem", IMAGE_COMMUNITIES, COMMUNITY_TOTEM, 0, make_communities},
    {"bipartite", IMAGE_COMMUNITIES, COMMUNITY_BIPARTITE, 0, make_communities},
};

static unsigned with_inputs(unsigned parts) {
    for (unsigned i = 0; i < COUNT_OF(parts_table); i++) {
        if (parts >> i & 1) parts |= parts_table[i].reads;
    }
    return parts;
}

static unsigned with_dependants(unsigned parts) {
    for (unsigned i = 0; i < COUNT_OF(parts_table); i++) {
        if (parts & parts_table[i].reads) parts |= 1U << i;
    }
    return parts;
}

void result_cache_init(struct result_cache *cache, const struct image *image,
                       const struct library_settings *settings) {
    *cache = (struct result_cache){
        .image = image, .settings = settings, .lock = PTHREAD_MUTEX_INITIALIZER};
    for (unsigned i = 0; i < COUNT_OF(parts_table); i++) {
        if (image_section(&image->sections, parts_table[i].kind, parts_table[i].index).data) {
            cache->in_image |= 1U << i;
        }
    }
    cache->unread = cache->in_image;
    cache->valid = cache->in_image;
    /* No blend stands for the prior. */
    if (!settings->recommend->fit || !fit_is_due(NULL, image->snapshot)) cache->valid |= PART_BLEND;
    if (!settings->recommend->fit) cache->unread &= ~(unsigned)PART_BLEND;
    cache->valid &= ~with_dependants((settings->changed.rank ? PART_PAGERANK | PART_TRUST : 0) |
                                     (settings->changed.landmarks ? PART_TR : 0) |
                                     (settings->changed.communities ? PARTS_COMMUNITIES : 0));
}

void result_cache_free(struct result_cache *cache) {
    image_results_release(&cache->results);
}

/* Another thread may compute for minutes, and the wait must end if this call is cancelled. */
static enum status lock(struct result_cache *cache, const struct control *control,
                        struct error *err) {
    for (long pause_ns = 1000; pthread_mutex_trylock(&cache->lock) != 0;) {
        TRY(control_status(control, err));
        nanosleep(&(struct timespec){.tv_nsec = pause_ns}, NULL);
        pause_ns = MIN(2 * pause_ns, 10000000);
    }
    return STATUS_OK;
}

static enum status read_parts(struct result_cache *cache, unsigned parts, struct error *err) {
    if (parts == 0) return STATUS_OK;
    /* The catalogs are read together. All but they and TR's model come with any reading, and so
     * does the next community id. */
    if (parts & PARTS_COMMUNITIES) parts |= PARTS_COMMUNITIES;
    parts = (parts | ~(unsigned)(PART_TR | PARTS_COMMUNITIES)) & cache->unread;
    if (parts == 0) return STATUS_OK;
    unsigned wanted = (parts & PART_TR ? IMAGE_WANT_LANDMARK_LISTS : 0) |
                      (parts & PARTS_COMMUNITIES ? IMAGE_WANT_COMMUNITIES : 0);
    struct image_results read = {0};
    TRY(image_map_results(&cache->image->sections, cache->image->snapshot,
                          cache->settings->taxonomy, wanted, &read, err));
    share_parts(&cache->results, &read, parts);
    image_results_release(&read);
    cache->unread &= ~parts;
    return STATUS_OK;
}

static enum status provide(struct result_cache *cache, unsigned parts,
                           const struct warm_results *warm, const struct control *control,
                           struct error *err) {
    parts |= with_inputs(parts & ~cache->valid);
    TRY(read_parts(cache, parts, err));
    for (unsigned i = 0; i < COUNT_OF(parts_table); i++) {
        if (((parts & ~cache->valid) >> i & 1) == 0) continue;
        TRY(control_status(control, err));
        struct part_task task = {.snapshot = cache->image->snapshot,
                                 .settings = cache->settings,
                                 .control = control,
                                 .warm = warm,
                                 .known = &cache->results,
                                 .index = parts_table[i].index};
        enum status st = parts_table[i].make(&task, err);
        if (st != STATUS_OK) return error_context(err, st, "%s", parts_table[i].title);
        share_parts(&cache->results, &task.made, 1U << i);
        image_results_release(&task.made);
        cache->valid |= 1U << i;
    }
    return STATUS_OK;
}

enum status result_cache_acquire(struct result_cache *cache, unsigned parts,
                                 const struct control *control, struct image_results *out,
                                 struct error *err) {
    TRY(lock(cache, control, err));
    enum status st = provide(cache, parts, &(struct warm_results){0}, control, err);
    if (st == STATUS_OK) {
        *out = (struct image_results){0};
        share_parts(out, &cache->results, parts);
    }
    pthread_mutex_unlock(&cache->lock);
    return st;
}

enum status result_cache_refresh(struct result_cache *cache, unsigned parts,
                                 const struct warm_results *warm, const struct control *control,
                                 struct error *err) {
    TRY(lock(cache, control, err));
    cache->valid &= ~with_dependants(parts);
    /* Also when no communities are made now, so that a later graph's take no retired id. */
    cache->results.next_community_id =
        MAX(cache->results.next_community_id, warm->next_community_id);
    enum status st = provide(cache, parts, warm, control, err);
    pthread_mutex_unlock(&cache->lock);
    return st;
}
