#include "tools/lab/study/community_trial.h"

#include <math.h>

#include "connectors/system/clock.h"
#include "core/community/louvain.h"
#include "core/community/totem.h"
#include "core/community/two_mode.h"

static enum status measure_follows(struct detection *detection, double *figures,
                                   struct error *err) {
    struct totem_quality quality;
    TRY(detection_totem(detection, err));
    TRY(totem_measure(&detection->network, &detection->totem, detection->labels, &quality, err));
    figures[FIGURE_MODULARITY] = quality.modularity;
    figures[FIGURE_INERTIA] = quality.inertia;
    figures[FIGURE_CG1] = quality.cg1;
    figures[FIGURE_CG2] = quality.cg2;
    return STATUS_OK;
}

static enum status measure_projection(struct detection *detection, enum side side,
                                      double *modularity, struct error *err) {
    struct projection projection;
    enum status st =
        projection_init(&projection, &detection->network, detection->snapshot->node_count, side,
                        detection->options.bipartite.projection[side], &detection->pool, 0, err);
    uint32_t count = projection.network.node_count;
    uint32_t *labels = detection->trial;
    uint32_t used = 0;
    memcpy(labels, detection->labels + projection.first, count * sizeof *labels);
    if (st == STATUS_OK)
        st = labels_compact(labels, count, detection->network.node_count, &used, err);
    struct criterion criterion = louvain_criterion(&detection->pool);
    if (st == STATUS_OK)
        st = search_measure(&projection.network, &criterion, labels, modularity, err);
    criterion.destroy(criterion.state);
    network_free(&projection.network);
    return st;
}

static enum status measure_two_mode(struct detection *detection, double *figures,
                                    struct error *err) {
    double quality[QUALITY_MAX];
    TRY(detection_quality(detection, quality, err));
    figures[FIGURE_SUZUKI_WAKITA] = quality[BIPARTITE_SUZUKI_WAKITA];
    figures[FIGURE_MURATA] = quality[BIPARTITE_MURATA];
    TRY(measure_projection(detection, SIDE_ACCOUNTS, &figures[FIGURE_ACCOUNT_MODULARITY], err));
    return measure_projection(detection, SIDE_TOPICS, &figures[FIGURE_TOPIC_MODULARITY], err);
}

static void measure_labels(struct detection *detection, const uint32_t *truth, double *figures) {
    uint32_t count = detection->network.node_count;
    uint32_t accounts = detection->snapshot->node_count;
    uint32_t *found = detection->trial;
    bool *seen = mem_zeroed(count, sizeof *seen);
    figures[FIGURE_COUNT] = 0;
    for (uint32_t node = 0; node < count; node++) {
        found[node] = detection_includes(detection, node) ? detection->labels[node] : NO_ID;
        if (found[node] == NO_ID || seen[found[node]]) continue;
        seen[found[node]] = true;
        figures[FIGURE_COUNT]++;
    }
    free(seen);
    if (truth == NULL) return;
    figures[FIGURE_NMI] = mutual_information(found, truth, accounts);
    figures[FIGURE_TOPIC_NMI] =
        mutual_information(found + accounts, truth + accounts, count - accounts);
}

enum status community_trial_run(struct community_trial *trial,
                                const struct community_sample *sample,
                                const struct control *control, struct error *err) {
    double *figures = trial->figures;
    for (size_t i = 0; i < FIGURE_TOTAL; i++) figures[i] = NAN;
    double began = clock_seconds();
    struct detection detection;
    enum status st =
        detection_init(&detection, sample->snapshot, trial->method, &trial->options, control, err);
    if (st == STATUS_OK) st = detection_fresh(&detection, err);
    figures[FIGURE_SECONDS] = clock_seconds() - began;
    if (st == STATUS_OK) {
        measure_labels(&detection, sample->truth, figures);
        st = trial->method == COMMUNITY_BIPARTITE ? measure_two_mode(&detection, figures, err)
                                                  : measure_follows(&detection, figures, err);
    }
    detection_free(&detection);
    return st;
}
