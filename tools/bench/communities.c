/* bench_communities [SECTION.KEY=VALUE]... [METHOD]... [warm[:RUNS]] FILE...
 *
 * Times a fresh search by each method, or by those named, and then a whole warm run of the daemon's
 * job on the same graph. Prints lines of "NAME NUMBER". jobs.threads sets the threads.
 *
 * With `warm` it times the job's first run instead, and then RUNS (5) warm ones, each after 0.48%
 * of the follows have changed: a minute of 10,000 events a second on 125 million follows. Last
 * comes a fresh run on the changed graph, for its quality. `warm:0` times the first alone. */
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "connectors/settings/communities.h"
#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "connectors/system/footprint.h"
#include "connectors/system/thread.h"
#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/community/update.h"
#include "tools/dataset/dataset.h"

static void report(enum community_method method, const char *name, double value) {
    printf("%s_%s %.9g\n", community_method_names[method], name, value);
}

static double median_of_three(const double values[3]) {
    return MAX(MIN(values[0], values[1]), MIN(MAX(values[0], values[1]), values[2]));
}

/* What a peer's call covers: from a graph in memory to a label for each node. */
static enum status time_search(const struct catalog_update *update, const struct control *control,
                               struct error *err) {
    double seconds[3];
    double cpu_seconds[3];
    for (size_t i = 0; i < 3; i++) {
        double began = clock_seconds();
        clock_t cpu_began = clock();
        struct detection detection;
        enum status st = detection_init(&detection, update->snapshot, update->method,
                                        &update->options, control, err);
        if (st == STATUS_OK) st = detection_fresh(&detection, err);
        detection_free(&detection);
        TRY(st);
        seconds[i] = clock_seconds() - began;
        cpu_seconds[i] = (double)(clock() - cpu_began) / CLOCKS_PER_SEC;
    }
    report(update->method, "seconds", median_of_three(seconds));
    report(update->method, "cpu_seconds", median_of_three(cpu_seconds));
    return STATUS_OK;
}

static enum status time_job(struct catalog_update update, const struct control *control,
                            struct error *err) {
    const struct catalog *fresh = NULL;
    const struct catalog *warm = NULL;
    TRY(catalog_update(&update, control, &fresh, err));
    report(update.method, "count", fresh->count);
    const char *const *names = quality_names(update.method);
    for (size_t i = 0; names[i]; i++) report(update.method, names[i], fresh->quality[i]);
    update.previous = fresh;
    double began = clock_seconds();
    enum status st = catalog_update(&update, control, &warm, err);
    if (st == STATUS_OK) report(update.method, "warm_job_seconds", clock_seconds() - began);
    shared_release(fresh);
    shared_release(warm);
    return st;
}

#define CHANGED_SHARE 0.0048
enum { DEFAULT_WARM_RUNS = 5, MAX_WARM_RUNS = 1000 };

/* Half are unfollows. Half are follows, of an account two steps away or, one in four, of anyone. */
static void churn(struct graph *graph, struct profile_rules rules, struct rng *rng) {
    const struct snapshot *snapshot = graph_acquire(graph);
    struct event_batch events = {0};
    while ((double)events.count < CHANGED_SHARE * (double)snapshot->follow_count) {
        node_id user = rng_below(rng, snapshot->node_count);
        struct id_list following = snapshot_following(snapshot, user);
        if (following.count == 0) continue;
        node_id target = id_list_sample(following, rng_next(rng));
        bool follows = events.count % 2;
        if (follows) {
            struct id_list further = snapshot_following(snapshot, target);
            target = further.count > 0 && rng_below(rng, 4) > 0
                         ? id_list_sample(further, rng_next(rng))
                         : rng_below(rng, snapshot->node_count);
        }
        struct event *event = event_batch_add(&events, follows ? EVENT_FOLLOW : EVENT_UNFOLLOW);
        event->user = event_batch_keep(&events, snapshot_name(snapshot, user));
        event->target = event_batch_keep(&events, snapshot_name(snapshot, target));
    }
    snapshot_release(snapshot);
    graph_ingest(graph, &events, rules);
    event_batch_free(&events);
}

/* The daemon's job, run by hand. */
struct bench_job {
    struct graph *graph;
    struct community_options options;
    struct control control;
    unsigned method_bits;
    const struct catalog *catalogs[COMMUNITY_METHOD_COUNT];
};

struct turn_times {
    double seconds[COMMUNITY_METHOD_COUNT];
    double cpu_seconds[COMMUNITY_METHOD_COUNT];
    double added_bytes[COMMUNITY_METHOD_COUNT]; /* Resident, at the peak. */
};

/* The most that has been resident since the last call. NAN if the system does not say. */
static double take_peak_bytes(void) {
    double bytes = NAN;
    FILE *file = fopen("/proc/self/status", "re");
    for (char line[256]; file && fgets(line, sizeof line, file);) {
        if (strncmp(line, "VmHWM:", 6) == 0) bytes = 1024 * strtod(line + 6, NULL);
    }
    if (file) fclose(file);
    file = fopen("/proc/self/clear_refs", "we");
    if (file == NULL) return NAN;
    fputs("5", file);
    return fclose(file) == 0 ? bytes : NAN;
}

static enum status take_turn(struct bench_job *job, bool warm, struct turn_times *times,
                             struct error *err) {
    struct catalog_update update = {
        .snapshot = graph_acquire(job->graph), .options = job->options, .next_id = 1};
    enum status st = STATUS_OK;
    for (; update.method < COMMUNITY_METHOD_COUNT && st == STATUS_OK; update.method++) {
        if (!(job->method_bits >> update.method & 1)) continue;
        const struct catalog *last = job->catalogs[update.method];
        update.previous = warm ? last : NULL;
        update.louvain = job->catalogs[COMMUNITY_LOUVAIN];
        footprint_trim();
        take_peak_bytes();
        double resident = take_peak_bytes();
        double began = clock_seconds();
        clock_t cpu_began = clock();
        st = catalog_update(&update, &job->control, &job->catalogs[update.method], err);
        times->seconds[update.method] = clock_seconds() - began;
        times->cpu_seconds[update.method] = (double)(clock() - cpu_began) / CLOCKS_PER_SEC;
        times->added_bytes[update.method] = take_peak_bytes() - resident;
        if (st == STATUS_OK) shared_release(last);
    }
    snapshot_release(update.snapshot);
    return st;
}

/* The median and longest times of some turns, their most memory, and the quality after the last. */
static void report_turns(const struct bench_job *job, const char *kind,
                         const struct turn_times *turns, unsigned count) {
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        const struct catalog *catalog = job->catalogs[method];
        if (catalog == NULL) continue;
        double seconds[MAX_WARM_RUNS];
        double cpu_seconds[MAX_WARM_RUNS];
        double added_bytes = NAN;
        for (unsigned i = 0; i < count; i++) {
            added_bytes = fmax(added_bytes, turns[i].added_bytes[method]);
            seconds[i] = turns[i].seconds[method];
            cpu_seconds[i] = turns[i].cpu_seconds[method];
        }
        qsort(seconds, count, sizeof *seconds, compare_double);
        qsort(cpu_seconds, count, sizeof *cpu_seconds, compare_double);
        const char *name = community_method_names[method];
        printf("%s_%s_seconds %.3f\n", name, kind, seconds[count / 2]);
        printf("%s_%s_cpu_seconds %.3f\n", name, kind, cpu_seconds[count / 2]);
        if (count > 1) printf("%s_%s_longest_seconds %.3f\n", name, kind, seconds[count - 1]);
        printf("%s_%s_bytes_an_account %.0f\n", name, kind,
               added_bytes / MAX(catalog->account_count, 1));
        printf("%s_%s_count %u\n", name, kind, catalog->count);
        const char *const *figures = quality_names(method);
        for (size_t i = 0; figures[i]; i++)
            printf("%s_%s_%s %.6g\n", name, kind, figures[i], catalog->quality[i]);
    }
    fflush(stdout);
}

static enum status time_turns(struct bench_job *job, struct profile_rules rules, unsigned runs,
                              struct error *err) {
    struct turn_times turns[MAX_WARM_RUNS];
    struct rng rng = {1};
    TRY(take_turn(job, false, turns, err));
    report_turns(job, "first", turns, 1);
    if (runs == 0) return STATUS_OK;
    for (unsigned i = 0; i < runs; i++) {
        churn(job->graph, rules, &rng);
        TRY(take_turn(job, true, &turns[i], err));
    }
    report_turns(job, "warm", turns, runs);
    TRY(take_turn(job, false, turns, err));
    report_turns(job, "fresh", turns, 1);
    return STATUS_OK;
}

static enum status bench(const struct config *config, const struct dataset *dataset,
                         unsigned method_bits, long warm_runs, struct error *err) {
    const struct store_settings *ingest = config_values(config, &store_config);
    const struct community_settings *settings = config_values(config, &community_config);
    struct control control = {.threads =
                                  ingest->threads ? ingest->threads : thread_processor_count()};
    struct graph *graph = NULL;
    TRY(dataset_load(dataset, ingest->rules, &graph, err));
    if (warm_runs >= 0) {
        struct bench_job job = {.graph = graph,
                                .options = settings->options,
                                .control = control,
                                .method_bits = method_bits ? method_bits : ~0U};
        enum status st = time_turns(&job, ingest->rules, (unsigned)warm_runs, err);
        for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++) shared_release(job.catalogs[i]);
        graph_destroy(graph);
        return st;
    }
    struct catalog_update update = {
        .snapshot = graph_acquire(graph), .options = settings->options, .next_id = 1};
    enum status st = STATUS_OK;
    for (; update.method < COMMUNITY_METHOD_COUNT && st == STATUS_OK; update.method++) {
        if (method_bits == 0 || method_bits >> update.method & 1) {
            st = time_search(&update, &control, err);
            if (st == STATUS_OK) st = time_job(update, &control, err);
        }
    }
    snapshot_release(update.snapshot);
    graph_destroy(graph);
    return st;
}

/* 0 for a word that names no method. */
static unsigned method_bit(const char *word) {
    for (unsigned method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        if (strcmp(word, community_method_names[method]) == 0) return 1U << method;
    }
    return 0;
}

int main(int argc, char **argv) {
    const char *const *words = (const char *const *)argv + 1;
    struct config_sources sources = {.overrides = words};
    unsigned method_bits = 0;
    for (; *words && strchr(*words, '='); words++) sources.override_count++;
    for (; *words && method_bit(*words); words++) method_bits |= method_bit(*words);
    long warm_runs = -1;
    if (*words && strcmp(*words, "warm") == 0) warm_runs = DEFAULT_WARM_RUNS;
    if (*words && strncmp(*words, "warm:", 5) == 0) warm_runs = strtol(*words + 5, NULL, 10);
    words += warm_runs >= 0;
    if (*words == NULL || warm_runs > MAX_WARM_RUNS) {
        fputs("usage: bench_communities [SECTION.KEY=VALUE]... [METHOD]... [warm[:RUNS]] FILE...\n",
              stderr);
        return 2;
    }
    struct dataset dataset = {.paths = words,
                              .path_count = (size_t)((const char *const *)argv + argc - words)};
    const struct config_table *const tables[] = {&store_config, &community_config, NULL};
    struct config *config = NULL;
    struct error err;
    enum status st = config_load(tables, sources, &config, &err);
    if (st == STATUS_OK) st = bench(config, &dataset, method_bits, warm_runs, &err);
    if (st != STATUS_OK) fprintf(stderr, "bench_communities: %s\n", err.text);
    config_destroy(config);
    return st != STATUS_OK;
}
