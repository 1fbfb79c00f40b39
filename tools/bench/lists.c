/* What compressing the lists saves and costs: one graph, built plain and packed side by side.
 *
 *     bench_lists FILE...
 *
 * Prints lines of a name and a number: heap bytes a follow, and processor time. The two graphs take
 * turns at every step, so that whatever else the machine does falls on both. */
#include <stdio.h>

#include <jemalloc/jemalloc.h>

#include "connectors/system/clock.h"
#include "core/base/rng.h"
#include "tools/dataset/dataset.h"

enum { PLAIN, PACKED, FORMS };
enum { BATCH = 1 << 16, SMALL_BATCH = 1000, ROUNDS = 200, READS = 5000 };

static const char *const form_names[FORMS] = {"plain", "packed"};

static double heap_bytes(void) {
    uint64_t allocated = 0;
    uint64_t freed = 0;
    size_t size = sizeof allocated;
    mallctl("thread.allocated", &allocated, &size, NULL, 0);
    mallctl("thread.deallocated", &freed, &size, NULL, 0);
    return (double)(allocated - freed);
}

static void report(const char *name, const double values[FORMS], double scale) {
    for (int form = 0; form < FORMS; form++)
        printf("%s_%s %.2f\n", name, form_names[form], values[form] * scale);
    fflush(stdout);
}

static void ingest(struct graph *graphs[FORMS], const struct event_batch *events, size_t first,
                   size_t count, double seconds[FORMS], double bytes[FORMS]) {
    struct event_batch part = *events;
    part.events += first;
    part.count = MIN(count, events->count - first);
    for (int form = 0; form < FORMS; form++) {
        bytes[form] -= heap_bytes();
        seconds[form] -= clock_thread_seconds();
        graph_ingest(graphs[form], &part, (struct profile_rules){.max_topics = 32});
        seconds[form] += clock_thread_seconds();
        bytes[form] += heap_bytes();
    }
}

/* Each read returns something of what it saw, which both forms must agree on. */

static uint64_t read_whole(const struct snapshot *snapshot, struct rng *rng) {
    uint64_t sum = 0;
    ID_LIST_FOREACH(id, snapshot_following(snapshot, rng_below(rng, snapshot->node_count)))
        sum += id;
    return sum;
}

/* The followers of an account that someone follows, so that hubs come up often. */
static struct id_list popular_list(const struct snapshot *snapshot, struct rng *rng) {
    struct id_list following = snapshot_following(snapshot, rng_below(rng, snapshot->node_count));
    if (following.count == 0) return following;
    return snapshot_followers(snapshot, id_list_sample(following, rng_next(rng)));
}

static uint64_t read_search(const struct snapshot *snapshot, struct rng *rng) {
    struct id_list list = popular_list(snapshot, rng);
    return id_list_contains(list, rng_below(rng, snapshot->node_count));
}

static uint64_t read_runs(const struct snapshot *snapshot, struct rng *rng) {
    enum { RUNS = 16, RUN = 4 };
    node_id ids[(RUNS + 2) * RUN];
    struct id_list list = popular_list(snapshot, rng);
    uint32_t period = MAX(list.count / RUNS + 1, RUN);
    uint32_t count = id_list_select_runs(list, rng_below(rng, period), period, RUN, ids);
    return count ? ids[count - 1] : 0;
}

static const struct list_read {
    const char *name;
    uint64_t (*run)(const struct snapshot *snapshot, struct rng *rng);
} reads[] = {{"whole_ns", read_whole}, {"search_ns", read_search}, {"runs_ns", read_runs}};

static bool time_read(struct graph *graphs[FORMS], const struct list_read *read) {
    double seconds[FORMS] = {0};
    uint64_t sums[FORMS] = {0};
    for (uint64_t round = 0; round < ROUNDS / 4 * FORMS; round++) {
        const struct snapshot *snapshot = graph_draft(graphs[round % FORMS]);
        struct rng rng = {round / FORMS};
        seconds[round % FORMS] -= clock_thread_seconds();
        for (int i = 0; i < READS; i++) sums[round % FORMS] += read->run(snapshot, &rng);
        seconds[round % FORMS] += clock_thread_seconds();
    }
    report(read->name, seconds, 4e9 / ROUNDS / READS);
    return sums[PLAIN] == sums[PACKED];
}

int main(int argc, char **argv) {
    struct dataset dataset = {.paths = (const char *const *)argv + 1, .path_count = argc - 1U};
    struct event_batch events = {0};
    struct error err = {.text = "usage: bench_lists FILE..."};
    if (argc < 2 || dataset_read(&dataset, &events, &err) != STATUS_OK || events.count == 0) {
        fprintf(stderr, "bench_lists: %s\n", err.text);
        return 2;
    }
    struct graph *graphs[FORMS] = {graph_create(1), graph_create(1)};
    graph_pack_from(graphs[PLAIN], UINT64_MAX);
    graph_pack_from(graphs[PACKED], 0);
    double seconds[FORMS] = {0};
    double bytes[FORMS] = {0};
    for (size_t first = 0; first < events.count; first += BATCH)
        ingest(graphs, &events, first, BATCH, seconds, bytes);
    report("graph_bytes", bytes, 1.0 / (double)graph_draft(graphs[PLAIN])->follow_count);
    report("load_ns", seconds, 1e9 / (double)events.count);

    bool agree = true;
    for (size_t i = 0; i < COUNT_OF(reads); i++) agree &= time_read(graphs, &reads[i]);

    size_t undone = MIN(events.count, (size_t)ROUNDS * SMALL_BATCH);
    seconds[PLAIN] = seconds[PACKED] = 0;
    for (size_t i = 0; i < undone; i++) {
        if (events.events[i].type == EVENT_FOLLOW) events.events[i].type = EVENT_UNFOLLOW;
    }
    for (size_t first = 0; first < undone; first += SMALL_BATCH)
        ingest(graphs, &events, first, SMALL_BATCH, seconds, bytes);
    report("unfollow_ns", seconds, 1e9 / (double)undone);

    for (int form = 0; form < FORMS; form++) graph_destroy(graphs[form]);
    event_batch_free(&events);
    if (!agree) fputs("bench_lists: the two forms gave different answers\n", stderr);
    return !agree;
}
