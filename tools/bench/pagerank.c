/* Times PageRank from cold, and its refreshes after small changes, to show how time follows passes.
 *
 *     bench_pagerank [-s] [-t THREADS] [-e TOLERANCE] [-r REPEATS] FILE...
 *
 * Prints lines of a name and a number. Cold figures are medians. The others are means, since most
 * small changes cost less than the average one. The times include publishing the vector. */
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "connectors/system/clock.h"
#include "connectors/system/thread.h"
#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/rank/trust.h"
#include "tools/dataset/dataset.h"

static const struct profile_rules rules = {.max_topics = 1};

static const struct scenario {
    const char *name;
    enum event_type type;
    uint32_t count; /* 0 starts from cold. */
} scenarios[] = {
    {"cold", EVENT_DELETE, 0},         {"unfollow_1", EVENT_UNFOLLOW, 1},
    {"delete_1", EVENT_DELETE, 1},     {"delete_10", EVENT_DELETE, 10},
    {"delete_100", EVENT_DELETE, 100}, {"delete_1000", EVENT_DELETE, 1000},
};

struct pagerank_bench {
    struct graph *graph;
    struct pagerank *solver;
    struct trust_tracker *tracker; /* Used instead of the solver, with -s. */
    bool trust;
    struct pagerank_params params;
    struct control control;
    uint64_t repeats;
    struct rng rng;
};

enum pagerank_figure { PASSES, SECONDS, CPU_SECONDS, FIGURE_COUNT };
static const char *const figure_names[] = {"passes", "seconds", "cpu_seconds"};
enum { MAX_REPEATS = 1000 };

struct samples {
    double values[FIGURE_COUNT][MAX_REPEATS];
    size_t count;
};

static node_id pick_account(const struct snapshot *snapshot, struct rng *rng, bool must_follow) {
    for (;;) {
        node_id node = rng_below(rng, snapshot->node_count);
        if (must_follow && snapshot_following(snapshot, node).count == 0) continue;
        if (snapshot_is_active(snapshot, node)) return node;
    }
}

/* Returns false when no follows are left to change. */
static bool apply(struct pagerank_bench *bench, const struct scenario *scenario) {
    const struct snapshot *snapshot = graph_acquire(bench->graph);
    bool possible = snapshot->follow_count > 0;
    struct event_batch batch = {0};
    for (uint32_t i = 0; possible && i < scenario->count; i++) {
        node_id user = pick_account(snapshot, &bench->rng, scenario->type == EVENT_UNFOLLOW);
        struct event *event = event_batch_add(&batch, scenario->type);
        event->user = event_batch_keep(&batch, snapshot_name(snapshot, user));
        if (scenario->type != EVENT_UNFOLLOW) continue;
        node_id target = id_list_sample(snapshot_following(snapshot, user), rng_next(&bench->rng));
        event->target = event_batch_keep(&batch, snapshot_name(snapshot, target));
    }
    snapshot_release(snapshot);
    graph_ingest(bench->graph, &batch, rules);
    event_batch_free(&batch);
    return possible;
}

static enum status time_refresh(struct pagerank_bench *bench, struct samples *samples,
                                struct error *err) {
    const struct snapshot *snapshot = graph_acquire(bench->graph);
    const struct rank_vector *vector = NULL;
    double started = clock_seconds();
    clock_t cpu_started = clock();
    const struct trust *trust = NULL;
    struct trust_params params = {bench->params, TRUST_DEFAULTS.attribute};
    enum status st =
        bench->trust ? trust_refresh(bench->tracker, snapshot, params, &bench->control, &trust, err)
                     : pagerank_refresh(bench->solver, snapshot, bench->params, &bench->control,
                                        &vector, err);
    if (trust) vector = shared_retain(trust->vector);
    samples->values[SECONDS][samples->count] = clock_seconds() - started;
    samples->values[CPU_SECONDS][samples->count] = (double)(clock() - cpu_started) / CLOCKS_PER_SEC;
    if (vector) samples->values[PASSES][samples->count++] = vector->report.passes;
    shared_release(vector);
    shared_release(trust);
    snapshot_release(snapshot);
    return st;
}

static double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, compare_double);
    return values[count / 2];
}

static double mean(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += values[i];
    return sum / (double)count;
}

static enum status time_scenario(struct pagerank_bench *bench, const struct scenario *scenario,
                                 struct error *err) {
    struct samples samples = {0};
    for (uint64_t i = 0; i < bench->repeats; i++) {
        if (!apply(bench, scenario)) return error_set(err, STATUS_INVALID, "too few follows");
        if (scenario->count == 0 || bench->solver == NULL) {
            pagerank_destroy(bench->solver);
            bench->solver = pagerank_create(NULL);
            trust_tracker_destroy(bench->tracker);
            bench->tracker = trust_tracker_create(NULL);
        }
        TRY(time_refresh(bench, &samples, err));
    }
    for (enum pagerank_figure figure = 0; figure < FIGURE_COUNT; figure++) {
        double *values = samples.values[figure];
        printf("%s_%s %.6f\n", scenario->name, figure_names[figure],
               scenario->count ? mean(values, samples.count) : median(values, samples.count));
    }
    return STATUS_OK;
}

static bool parse_options(int argc, char **argv, struct pagerank_bench *bench) {
    uint64_t threads = thread_processor_count();
    for (int option = 0; (option = getopt(argc, argv, "st:e:r:")) != -1;) {
        if (option == '?') return false;
        bench->trust |= option == 's';
        if (option == 's') continue;
        struct text value = text_of(optarg);
        if (option == 't' && !text_to_u64(value, &threads)) return false;
        if (option == 'r' && !text_to_u64(value, &bench->repeats)) return false;
        if (option == 'e' && !text_to_double(value, &bench->params.tolerance)) return false;
    }
    bench->control.threads = (unsigned)threads;
    return optind < argc && bench->repeats > 0 && bench->repeats <= MAX_REPEATS;
}

int main(int argc, char **argv) {
    struct pagerank_bench bench = {
        .params = {.damping = 0.85, .tolerance = 1e-6}, .repeats = 10, .rng = {1}};
    if (!parse_options(argc, argv, &bench)) {
        fputs("usage: bench_pagerank [-s] [-t THREADS] [-e TOLERANCE] [-r REPEATS] FILE...\n"
              "  -s measures trust, with its seeds and suspects, in place of PageRank\n",
              stderr);
        return 2;
    }
    struct error err;
    struct dataset dataset = {.paths = (const char *const *)argv + optind,
                              .path_count = (size_t)(argc - optind)};
    enum status st = dataset_load(&dataset, rules, &bench.graph, &err);
    for (size_t i = 0; i < COUNT_OF(scenarios) && st == STATUS_OK; i++) {
        st = time_scenario(&bench, &scenarios[i], &err);
    }
    if (st != STATUS_OK) fprintf(stderr, "bench_pagerank: %s\n", err.text);
    pagerank_destroy(bench.solver);
    trust_tracker_destroy(bench.tracker);
    if (bench.graph) graph_destroy(bench.graph);
    return st != STATUS_OK;
}
