#include "tools/lab/study/tr_panel.h"

#include <assert.h>

#include "connectors/system/clock.h"
#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/topic/label.h"

/* Exact scores are right to four digits, so closer ones count as equal. */
#define TIE (1 - 1e-4)

struct tr_probe {
    const struct snapshot *snapshot;
    node_id asker;
    struct topic_query topics;
    uint32_t count;       /* Of the exact top k. */
    uint32_t tied_count;  /* With those that tie with its last. */
    struct scored *exact; /* Best first. */
};

static bool is_new_to(void *context, node_id node) {
    const struct tr_probe *probe = context;
    return node != probe->asker &&
           !id_list_contains(snapshot_following(probe->snapshot, probe->asker), node);
}

static struct tr_query query_of(const struct tr_panel *panel, struct tr_probe *probe,
                                const struct tr_model *model, uint32_t depth) {
    return (struct tr_query){.snapshot = panel->snapshot,
                             .model = model,
                             .asker = probe->asker,
                             .topics = &probe->topics,
                             .wanted = panel->k,
                             .eligible = is_new_to,
                             .context = probe,
                             .depth = depth};
}

static struct top_list best_of(const struct tally *scores, struct tr_probe *probe, uint32_t k,
                               double floor) {
    struct top_list top;
    top_list_init(&top, k, NULL);
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        double score = scores->sums[node];
        if (score >= MAX(top.floor, floor) && is_new_to(probe, node))
            top_list_offer(&top, node, score);
    }
    top_list_sort(&top);
    return top;
}

static enum status answer_exactly(struct tr_panel *panel, struct tr_probe *probe,
                                  const struct tr_model *model, struct error *err) {
    struct tr_query query = query_of(panel, probe, model, 0);
    double began = clock_thread_seconds();
    TRY(tr_exact(&query, &(struct control){0}, panel->scores, err));
    struct top_list top = best_of(panel->scores, probe, panel->k, 1e-18);
    panel->exact_seconds += clock_thread_seconds() - began;
    if (top.count > 0) {
        double last = top.items[top.count - 1].score;
        struct top_list tied = best_of(panel->scores, probe, panel->scores->count, last * TIE);
        probe->count = top.count;
        probe->tied_count = tied.count;
        probe->exact = mem_resize(tied.items, tied.count, sizeof *tied.items);
    }
    top_list_free(&top);
    tally_clear(panel->scores);
    return STATUS_OK;
}

static void choose_topics(struct tr_probe *probe, const struct tr_model *model, uint32_t wanted,
                          struct rng *rng) {
    struct topic_set own = account_topics(probe->snapshot, probe->asker);
    assert(own.count > 0);
    uint32_t first = rng_below(rng, own.count);
    uint32_t second = (first + 1 + rng_below(rng, own.count - 1)) % own.count;
    topic_id topics[] = {own.ids[first], own.ids[second]};
    topic_query_from_ids(&probe->topics, probe->snapshot, model->taxonomy, probe->asker, topics,
                         MIN(wanted, own.count));
}

static struct top_list draw_askers(const struct snapshot *snapshot, uint32_t count,
                                   struct rng *rng) {
    struct top_list askers;
    top_list_init(&askers, count, NULL);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_following(snapshot, node).count && account_topics(snapshot, node).count) {
            top_list_offer(&askers, node, rng_unit(rng));
        }
    }
    return askers;
}

enum status tr_panel_draw(struct tr_panel *panel, const struct snapshot *snapshot,
                          const struct tr_model *model, uint32_t count, uint32_t k, uint64_t seed,
                          struct progress_line *progress, struct error *err) {
    static const uint32_t topic_counts[] = {1, 1, 2, 0};
    struct rng rng = {seed};
    struct top_list askers = draw_askers(snapshot, count, &rng);
    *panel = (struct tr_panel){.snapshot = snapshot,
                               .k = k,
                               .count = askers.count,
                               .probes = mem_zeroed(askers.count, sizeof *panel->probes)};
    enum status st = tally_create(snapshot->node_count, &panel->scores, err);
    if (askers.count == 0) {
        st = error_set(err, STATUS_INVALID,
                       "no account both follows someone and has topics, so TR has nothing to "
                       "score; add a file of posts or topics");
    }
    for (uint32_t i = 0; st == STATUS_OK && i < askers.count; i++) {
        struct tr_probe *probe = &panel->probes[i];
        *probe = (struct tr_probe){.snapshot = snapshot, .asker = askers.items[i].id};
        choose_topics(probe, model, topic_counts[i % COUNT_OF(topic_counts)], &rng);
        st = answer_exactly(panel, probe, model, err);
        if (progress) progress_update(progress, i + 1, i + 1);
    }
    panel->exact_seconds /= MAX(panel->count, 1);
    top_list_free(&askers);
    return st;
}

void tr_panel_free(struct tr_panel *panel) {
    for (uint32_t i = 0; i < panel->count; i++) free(panel->probes[i].exact);
    free(panel->probes);
    tally_destroy(panel->scores);
}

struct top_overlap {
    double wanted;
    double found;
};

static void add_overlap(struct top_overlap *overlap, const struct tr_probe *probe,
                        const struct top_list *top) {
    uint32_t found = 0;
    for (uint32_t at = 0; at < probe->tied_count; at++) {
        for (uint32_t i = 0; i < top->count; i++) found += top->items[i].id == probe->exact[at].id;
    }
    overlap->wanted += probe->count;
    overlap->found += MIN(found, probe->count);
}

static double share_found(struct top_overlap overlap) {
    return overlap.wanted > 0 ? overlap.found / overlap.wanted : 1;
}

/* A pair that is tied in `scores` alone counts a half. */
static double tau_distance(const struct tr_probe *probe, const struct tally *scores) {
    double pairs = 0;
    double wrong = 0;
    for (uint32_t i = 0; i < probe->count; i++) {
        for (uint32_t j = i + 1; j < probe->count; j++) {
            pairs++;
            if (probe->exact[j].score >= probe->exact[i].score * TIE) continue;
            double higher = scores->sums[probe->exact[i].id];
            double lower = scores->sums[probe->exact[j].id];
            wrong += (higher < lower) + 0.5 * (higher == lower);
        }
    }
    return pairs > 0 ? wrong / pairs : 0;
}

struct tr_verdict tr_panel_judge(const struct tr_panel *panel, const struct tr_model *model,
                                 uint32_t depth) {
    struct tr_verdict verdict = {0};
    uint32_t *nanoseconds = mem_zeroed(panel->count, sizeof *nanoseconds);
    struct top_overlap all = {0};
    double answered = 0;
    for (uint32_t i = 0; i < panel->count; i++) {
        struct tr_probe *probe = &panel->probes[i];
        struct tr_query query = query_of(panel, probe, model, depth);
        double began = clock_thread_seconds();
        struct tr_effort effort = tr_approximate(&query, panel->scores);
        struct top_list top = best_of(panel->scores, probe, panel->k, 0);
        double seconds = clock_thread_seconds() - began;
        nanoseconds[i] = (uint32_t)MIN(seconds * 1e9, UINT32_MAX);
        verdict.seconds += seconds / panel->count;
        verdict.landmarks_met += (double)effort.landmarks_met / panel->count;
        verdict.work += (double)effort.work / panel->count;
        add_overlap(&all, probe, &top);
        verdict.tau_distance += tau_distance(probe, panel->scores);
        answered += probe->count > 1;
        top_list_free(&top);
        tally_clear(panel->scores);
    }
    sort_u32(nanoseconds, panel->count);
    uint32_t median = nanoseconds[panel->count / 2];
    verdict.median_seconds = median * 1e-9;
    verdict.overlap = share_found(all);
    verdict.tau_distance /= MAX(answered, 1);
    free(nanoseconds);
    return verdict;
}
