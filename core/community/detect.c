#include "core/community/detect.h"

#include <math.h>

#include "core/community/bipartite.h"
#include "core/community/louvain.h"
#include "core/community/totem.h"
#include "core/community/two_mode.h"

/* Small graphs have few moves and deep local optima, so they get as many tries as fit in the time
 * of one search of this many nodes and links. */
enum { TRIES_EFFORT = 100000, MAX_TRIES = 32 };

/* Past this many nodes and links, a search stops after two rounds. They bring nearly all the gain,
 * and the next run continues from there. */
enum { LARGE_SIZE = 1 << 20 };

/* Follows are read quicker from a copy, which a search makes if it takes no more than this. */
enum { COPIED_WORDS = 8 << 20 };

/* The share by which a fresh result must beat a warm one to replace it. */
#define CLEARLY_BETTER 0.003

const char *const *quality_names(enum community_method method) {
    static const char *const names[][QUALITY_MAX + 1] = {
        [COMMUNITY_LOUVAIN] = {"modularity"},
        [COMMUNITY_TOTEM] = {"modularity", "inertia", "cg1", "cg2"},
        [COMMUNITY_BIPARTITE] =
            {[BIPARTITE_SUZUKI_WAKITA] = "suzuki_wakita", [BIPARTITE_MURATA] = "murata"},
    };
    return names[method];
}

enum status detection_init(struct detection *detection, const struct snapshot *snapshot,
                           enum community_method method, const struct community_options *options,
                           const struct control *control, struct error *err) {
    *detection = (struct detection){
        .snapshot = snapshot, .method = method, .options = *options, .value = -INFINITY};
    TRY(method == COMMUNITY_BIPARTITE ? two_mode_network(snapshot, &detection->network, err)
                                      : network_of_follows(snapshot, &detection->network, err));
    if (method == COMMUNITY_LOUVAIN) detection->network.resolution = community_resolution(options);
    uint32_t count = detection->network.node_count;
    detection->labels = SCRATCH_NEW(&detection->memory, uint32_t, count);
    detection->trial = SCRATCH_NEW(&detection->memory, uint32_t, count);
    TRY(scratch_status(&detection->memory, err));
    worker_pool_init(&detection->pool, control);
    return worker_pool_fit(&detection->pool, &detection->network, err);
}

static enum status copy_if_small(struct detection *detection, struct error *err) {
    struct community_network *network = &detection->network;
    int64_t words = network->total_volume + 2 * (int64_t)network->node_count;
    if (network->rows.starts || words > COPIED_WORDS) return STATUS_OK;
    return network_store(network, &detection->pool, COPIED_WORDS, err);
}

enum status detection_totem(struct detection *detection, struct error *err) {
    if (detection->totem.state) return STATUS_OK;
    return totem_criterion(detection->snapshot, detection->options.criterion, &detection->pool,
                           &detection->totem, err);
}

static void drop_totem(struct detection *detection) {
    if (detection->totem.state) detection->totem.destroy(detection->totem.state);
    detection->totem = (struct criterion){0};
}

void detection_free(struct detection *detection) {
    drop_totem(detection);
    worker_pool_free(&detection->pool);
    network_free(&detection->summary);
    network_free(&detection->network);
    scratch_release(&detection->memory);
}

bool detection_includes(const struct detection *detection, uint32_t node) {
    if (detection->method == COMMUNITY_BIPARTITE)
        return network_volume(&detection->network, node) > 0;
    return snapshot_is_active(detection->snapshot, node);
}

static uint64_t network_size(const struct community_network *network) {
    return (uint64_t)network->node_count + (uint64_t)network->total_volume;
}

bool detection_is_large(const struct detection *detection) {
    return network_size(&detection->network) > LARGE_SIZE;
}

static struct search_params search_for(struct detection *detection, uint64_t seed) {
    bool large = detection_is_large(detection);
    return (struct search_params){.pool = &detection->pool,
                                  .seed = seed,
                                  .max_rounds = large ? 2 : 8,
                                  .least_gain = large ? 1e-2 : 1e-3,
                                  .hasty = large,
                                  .room = search_room(&detection->network)};
}

static enum status improve_trial(struct detection *detection, const struct search_params *search,
                                 double *value, struct error *err) {
    const struct community_network *network = &detection->network;
    if (detection->method == COMMUNITY_LOUVAIN) {
        return louvain_run(search, network, detection->trial, value, err);
    }
    if (detection->method == COMMUNITY_TOTEM) {
        TRY(detection_totem(detection, err));
        return totem_run(search, network, &detection->totem, detection->trial, value, err);
    }
    struct criterion criterion =
        bipartite_criterion(detection->options.bipartite.objective, search->pool);
    enum status st = search_run(search, network, &criterion, detection->trial, value, err);
    criterion.destroy(criterion.state);
    return st;
}

/* Searches from `trial`, and keeps the result if it is the best so far and beats `floor`. */
static enum status try_trial(struct detection *detection, const struct search_params *search,
                             double floor, struct error *err) {
    double value = 0;
    struct community_network summary = {0};
    struct search_params summarising = *search;
    summarising.last_level = &summary;
    enum status st = improve_trial(detection, &summarising, &value, err);
    if (st == STATUS_OK && value > MAX(floor, detection->value)) {
        uint32_t *beaten = detection->labels;
        detection->labels = detection->trial;
        detection->trial = beaten;
        detection->value = value;
        network_free(&detection->summary);
        detection->summary = summary;
    } else {
        network_free(&summary);
    }
    return st;
}

enum status detection_keep(struct detection *detection, const uint32_t *start, uint32_t bound,
                           struct error *err) {
    uint32_t count = detection->network.node_count;
    memcpy(detection->labels, start, count * sizeof *start);
    return labels_compact(detection->labels, count, bound, &(uint32_t){0}, err);
}

enum status detection_warm(struct detection *detection, const uint32_t *start, uint32_t bound,
                           const struct search_focus *focus, struct error *err) {
    const struct community_network *network = &detection->network;
    /* A node without links would never leave its old community. */
    for (uint32_t node = 0; node < network->node_count; node++) {
        detection->trial[node] = network_volume(network, node) > 0 ? start[node] : NO_ID;
    }
    uint32_t used = 0;
    TRY(labels_compact(detection->trial, network->node_count, bound, &used, err));
    struct search_params search = search_for(detection, detection->snapshot->changed_seq);
    search.focus = focus;
    if (focus) search.max_rounds = 1;
    if (focus == NULL) TRY(copy_if_small(detection, err));
    return try_trial(detection, &search, -INFINITY, err);
}

static enum status begin_trial(struct detection *detection, const struct search_params *search,
                               struct error *err) {
    const struct community_network *network = &detection->network;
    if (detection->method == COMMUNITY_BIPARTITE) {
        return bipartite_begin(search, network, detection->snapshot->node_count,
                               &detection->options.bipartite, detection->trial, err);
    }
    if (detection->by_modularity) {
        uint32_t count = network->node_count;
        memcpy(detection->trial, detection->by_modularity, count * sizeof *detection->trial);
        return labels_compact(detection->trial, count, count, &(uint32_t){0}, err);
    }
    labels_separate(detection->trial, network->node_count);
    if (detection->method == COMMUNITY_LOUVAIN) return STATUS_OK;
    /* From singletons, ToTeM ends about as high, but weighs far more candidates on the way. */
    struct search_params rough = *search;
    rough.max_rounds = 1;
    double modularity = 0;
    return louvain_run(&rough, network, detection->trial, &modularity, err);
}

enum status detection_fresh(struct detection *detection, struct error *err) {
    const struct community_network *network = &detection->network;
    if (network->total_volume == 0) { /* As for bipartite, wherever nobody posts. */
        labels_separate(detection->labels, network->node_count);
        network_free(&detection->summary);
        return STATUS_OK;
    }
    TRY(copy_if_small(detection, err));
    double floor = detection->value;
    if (isfinite(floor)) floor += CLEARLY_BETTER * fabs(floor);
    uint64_t tries = MIN(1 + TRIES_EFFORT / (network_size(network) + 1), MAX_TRIES);
    for (uint64_t seed = 0; seed < tries; seed++) {
        struct search_params search = search_for(detection, seed);
        /* On a graph too large to copy, ToTeM's second round is left to the warm runs. */
        if (detection->by_modularity && network->rows.starts == NULL) search.max_rounds = 1;
        TRY(begin_trial(detection, &search, err));
        TRY(try_trial(detection, &search, floor, err));
    }
    return STATUS_OK;
}

static enum status measure(const struct community_network *network, struct criterion criterion,
                           uint32_t *labels, double *value, struct error *err) {
    enum status st = search_measure(network, &criterion, labels, value, err);
    criterion.destroy(criterion.state);
    return st;
}

enum status detection_quality(struct detection *detection, double quality[QUALITY_MAX],
                              struct error *err) {
    const struct community_network *network = &detection->network;
    struct community_network *summary = &detection->summary;
    struct worker_pool *pool = &detection->pool;
    if (detection->method == COMMUNITY_BIPARTITE && network->total_volume == 0) {
        memset(quality, 0, QUALITY_MAX * sizeof *quality);
        return STATUS_OK;
    }
    if (summary->base == NULL) {
        uint32_t count = 0;
        TRY(labels_compact(detection->labels, network->node_count, network->node_count, &count,
                           err));
        TRY(network_aggregate(summary, network, detection->labels, count, pool,
                              search_room(network), err));
    }
    uint32_t *alone = detection->trial;
    labels_separate(alone, summary->node_count);
    summary->resolution = 1; /* Plain modularity compares across resolutions. */
    if (detection->method == COMMUNITY_LOUVAIN) {
        return measure(summary, louvain_criterion(pool), alone, quality, err);
    }
    if (detection->method == COMMUNITY_BIPARTITE) {
        for (enum bipartite_objective objective = 0; objective < BIPARTITE_OBJECTIVE_COUNT;
             objective++) {
            TRY(measure(summary, bipartite_criterion(objective, pool), alone, &quality[objective],
                        err));
        }
        return STATUS_OK;
    }
    struct totem_quality totem;
    TRY(detection_totem(detection, err));
    TRY(totem_measure(summary, &detection->totem, alone, &totem, err));
    drop_totem(detection);
    memcpy(quality, (double[]){totem.modularity, totem.inertia, totem.cg1, totem.cg2},
           QUALITY_MAX * sizeof *quality);
    return STATUS_OK;
}
