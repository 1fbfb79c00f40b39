/* bench_communities [SECTION.KEY=VALUE]... [METHOD]... FILE...
 *
 * Times a fresh search by each method, or by those named, and then a whole warm run of the daemon's
 * job on the same graph. Prints lines of "NAME NUMBER". jobs.threads sets the threads. */
#include <stdio.h>
#include <time.h>

#include "connectors/settings/communities.h"
#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "connectors/system/thread.h"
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

static enum status bench(const struct config *config, const struct dataset *dataset,
                         unsigned method_bits, struct error *err) {
    const struct store_settings *ingest = config_values(config, &store_config);
    const struct community_settings *settings = config_values(config, &community_config);
    struct control control = {.threads =
                                  ingest->threads ? ingest->threads : thread_processor_count()};
    struct graph *graph = NULL;
    TRY(dataset_load(dataset, ingest->rules, &graph, err));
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
    if (*words == NULL) {
        fputs("usage: bench_communities [SECTION.KEY=VALUE]... [METHOD]... FILE...\n", stderr);
        return 2;
    }
    struct dataset dataset = {.paths = words,
                              .path_count = (size_t)((const char *const *)argv + argc - words)};
    const struct config_table *const tables[] = {&store_config, &community_config, NULL};
    struct config *config = NULL;
    struct error err;
    enum status st = config_load(tables, sources, &config, &err);
    if (st == STATUS_OK) st = bench(config, &dataset, method_bits, &err);
    if (st != STATUS_OK) fprintf(stderr, "bench_communities: %s\n", err.text);
    config_destroy(config);
    return st != STATUS_OK;
}
