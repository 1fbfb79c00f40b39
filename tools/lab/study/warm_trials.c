#include "tools/lab/study/warm_trials.h"

#include <math.h>

#include "core/base/rng.h"
#include "core/rank/pagerank.h"
#include "tools/client/progress.h"
#include "tools/lab/study/power_method.h"

/* The number of sweeps depends a little on the threads, and results should not on the machine. */
static const struct control one_thread = {0};

struct warm_bench {
    struct warm_study *study;
    struct graph *graph;
    struct rng rng;
    node_id *accounts; /* The active ones; the removed come first. */
    const struct rank_vector *before[WARM_MAX_VALUES]; /* Of the whole graph, by damping. */
    struct progress_line progress;
    uint64_t done;
};

struct warm_trial *warm_study_cell(const struct warm_study *study, size_t share, size_t damping) {
    return study->trials + (damping * study->shares.count + share) * study->repeats;
}

double warm_acceleration(const struct warm_trial *trial, enum warm_start start) {
    return trial->cold[start] > 0 ? 1 - trial->warm[start] / trial->cold[start] : 0;
}

double warm_mean_acceleration(const struct warm_study *study, size_t share, size_t damping,
                              enum warm_start start) {
    const struct warm_trial *cell = warm_study_cell(study, share, damping);
    double sum = 0;
    for (uint32_t i = 0; i < study->repeats; i++) sum += warm_acceleration(&cell[i], start);
    return sum / study->repeats;
}

static struct pagerank_params params_at(const struct warm_bench *bench, size_t damping) {
    return (struct pagerank_params){.damping = bench->study->dampings.items[damping],
                                    .tolerance = bench->study->tolerance};
}

/* Deactivating removes an account as deleting does, and can be undone. */
static void send(struct warm_bench *bench, enum event_type type, uint32_t count) {
    const struct snapshot *snapshot = graph_acquire(bench->graph);
    struct event_batch batch = {0};
    for (uint32_t i = 0; i < count; i++) {
        struct event *event = event_batch_add(&batch, type);
        event->user = event_batch_keep(&batch, snapshot_name(snapshot, bench->accounts[i]));
    }
    snapshot_release(snapshot);
    graph_ingest(bench->graph, &batch, (struct profile_rules){.max_topics = 1});
    event_batch_free(&batch);
}

/* It stops at the same certified error as the daemon. */
static void time_published(struct power_method *method, const struct rank_vector *before,
                           struct pagerank_params params, struct warm_trial *trial) {
    uint32_t count = method->snapshot->node_count;
    double last_step = params.tolerance * (1 - params.damping) / params.damping;
    for (node_id node = 0; node < count; node++) method->scores[node] = 1;
    trial->cold[WARM_PUBLISHED] = power_method_run(method, params.damping, last_step);
    for (node_id node = 0; node < count; node++) {
        method->scores[node] = rank_vector_score(before, node);
    }
    trial->warm[WARM_PUBLISHED] = power_method_run(method, params.damping, last_step);
}

/* The passes of a solver's refresh to `last`, after one to `first` unless that is NULL. */
static enum status time_solver(const struct rank_vector *start, const struct snapshot *first,
                               const struct snapshot *last, struct pagerank_params params,
                               double *passes, struct error *err) {
    struct pagerank *solver = pagerank_create(start);
    const struct rank_vector *earlier = NULL;
    const struct rank_vector *vector = NULL;
    enum status st = STATUS_OK;
    if (first) st = pagerank_refresh(solver, first, params, &one_thread, &earlier, err);
    if (st == STATUS_OK) st = pagerank_refresh(solver, last, params, &one_thread, &vector, err);
    if (st == STATUS_OK) *passes = vector == earlier ? 0 : vector->report.passes;
    shared_release(earlier);
    shared_release(vector);
    pagerank_destroy(solver);
    return st;
}

static enum status time_dampings(struct warm_bench *bench, const struct snapshot *whole,
                                 struct power_method *method, size_t share, uint32_t repeat,
                                 struct error *err) {
    const struct snapshot *cut = method->snapshot;
    for (size_t damping = 0; damping < bench->study->dampings.count; damping++) {
        struct warm_trial *trial = &warm_study_cell(bench->study, share, damping)[repeat];
        struct pagerank_params params = params_at(bench, damping);
        const struct rank_vector *before = bench->before[damping];
        trial->follows_removed = 1 - (double)cut->follow_count / (double)whole->follow_count;
        time_published(method, before, params, trial);
        TRY(time_solver(NULL, NULL, cut, params, &trial->cold[WARM_CAIRN], err));
        TRY(time_solver(before, whole, cut, params, &trial->warm[WARM_CAIRN], err));
        bench->done++;
        progress_update(&bench->progress, bench->done, bench->done);
    }
    return STATUS_OK;
}

static enum status run_repeat(struct warm_bench *bench, size_t share, uint32_t repeat,
                              struct error *err) {
    uint32_t accounts = bench->study->accounts;
    uint32_t removed = (uint32_t)lround(bench->study->shares.items[share] * accounts);
    rng_shuffle(&bench->rng, bench->accounts, accounts);
    const struct snapshot *whole = graph_acquire(bench->graph);
    send(bench, EVENT_DEACTIVATE, removed);
    const struct snapshot *cut = graph_acquire(bench->graph);
    struct scratch memory = {0};
    struct power_method method;
    enum status st = power_method_prepare(cut, &memory, &method, err);
    if (st == STATUS_OK) st = time_dampings(bench, whole, &method, share, repeat, err);
    scratch_release(&memory);
    snapshot_release(cut);
    snapshot_release(whole);
    send(bench, EVENT_REACTIVATE, removed);
    return st;
}

static enum status prepare(struct warm_bench *bench, const struct snapshot *whole,
                           struct error *err) {
    if (whole->follow_count == 0)
        return error_set(err, STATUS_INVALID, "the files hold no follows");
    struct warm_study *study = bench->study;
    study->follows = whole->follow_count;
    bench->accounts = mem_zeroed(whole->account_count, sizeof *bench->accounts);
    for (node_id node = 0; node < whole->node_count; node++) {
        if (snapshot_is_active(whole, node)) bench->accounts[study->accounts++] = node;
    }
    for (size_t i = 0; i < study->dampings.count; i++) {
        TRY(pagerank_compute(whole, params_at(bench, i), &one_thread, &bench->before[i], err));
    }
    return STATUS_OK;
}

enum status warm_study_run(struct warm_study *study, struct graph *graph, struct error *err) {
    size_t removals = study->shares.count * study->repeats;
    size_t trials = removals * study->dampings.count;
    study->trials = mem_zeroed(trials, sizeof *study->trials);
    struct warm_bench bench = {.study = study,
                               .graph = graph,
                               .rng = {study->seed},
                               .progress =
                                   progress_start("removing and ranking", trials, "trials")};
    const struct snapshot *whole = graph_acquire(graph);
    enum status st = prepare(&bench, whole, err);
    snapshot_release(whole);
    for (size_t i = 0; i < removals && st == STATUS_OK; i++) {
        st = run_repeat(&bench, i / study->repeats, (uint32_t)(i % study->repeats), err);
    }
    progress_clear(&bench.progress);
    for (size_t i = 0; i < study->dampings.count; i++) shared_release(bench.before[i]);
    free(bench.accounts);
    return st;
}
