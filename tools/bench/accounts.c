/* bench_accounts: on a million accounts that all follow one hub, the processor time of a
 * relationship with the hub, and the memory of three attributes on every account. */
#include <inttypes.h>
#include <jemalloc/jemalloc.h>
#include <stdio.h>

#include "connectors/system/clock.h"
#include "core/base/rng.h"
#include "core/graph/graph.h"
#include "core/recommend/explain.h"

enum { ACCOUNTS = 1000000, HUB = 0, BATCH = 50000, ASKERS = 200 };

/* The askers of group g are the accounts from 1 + g * ASKERS on, and each follows this many. */
static const uint32_t follow_counts[] = {100, 5000};

static struct text numbered(const char *prefix, uint32_t number, char storage[32]) {
    return (struct text){storage, (size_t)snprintf(storage, 32, "%s%" PRIu32, prefix, number)};
}

static void commit(struct graph *graph, struct event_batch *batch) {
    graph_ingest(graph, batch, (struct profile_rules){.max_topics = 1});
    event_batch_clear(batch);
}

/* An account's name is its number, and so is its id, since they are first named in order. */
static struct event *add(struct graph *graph, struct event_batch *batch, enum event_type type,
                         uint32_t user, uint32_t target) {
    char name[32];
    if (batch->count == BATCH) commit(graph, batch);
    struct event *event = event_batch_add(batch, type);
    event->user = event_batch_keep(batch, numbered("", user, name));
    if (type == EVENT_FOLLOW) event->target = event_batch_keep(batch, numbered("", target, name));
    return event;
}

static double thread_bytes(const char *name) {
    uint64_t bytes = 0;
    size_t size = sizeof bytes;
    if (mallctl(name, &bytes, &size, NULL, 0) != 0) abort();
    return (double)bytes;
}

static double allocated(struct graph *graph, struct event_batch *batch) {
    commit(graph, batch);
    commit(graph, batch); /* Frees what the one before replaced. */
    event_batch_free(batch);
    return thread_bytes("thread.allocated") - thread_bytes("thread.deallocated");
}

int main(void) {
    struct graph *graph = graph_create(1);
    struct event_batch batch = {0};
    struct rng rng = {1};
    add(graph, &batch, EVENT_CREATE, HUB, 0);
    for (uint32_t user = 1; user <= ACCOUNTS; user++) add(graph, &batch, EVENT_FOLLOW, user, HUB);
    for (uint32_t i = 0; i < COUNT_OF(follow_counts) * ASKERS; i++) {
        for (uint32_t made = 0; made < follow_counts[i / ASKERS]; made++) {
            add(graph, &batch, EVENT_FOLLOW, 1 + i, 1 + rng_below(&rng, ACCOUNTS));
        }
    }
    double before = allocated(graph, &batch);
    for (uint32_t user = 1; user <= ACCOUNTS; user++) {
        char name[32];
        add(graph, &batch, EVENT_ATTRIBUTES, user, 0)->count = 0;
        event_batch_add_item(&batch, numbered("lang:", rng_below(&rng, 30), name));
        event_batch_add_item(&batch, numbered("kind:", rng_below(&rng, 4), name));
        event_batch_add_item(&batch, text_of("discoverable"));
    }
    printf("attribute_bytes %.2f\n", (allocated(graph, &batch) - before) / ACCOUNTS);

    struct filter filter = {.snapshot = graph_acquire(graph)};
    filter_exclude(&filter, text_of("kind:0"));
    for (uint32_t group = 0; group < COUNT_OF(follow_counts); group++) {
        double common = 0;
        double began = clock_thread_seconds();
        for (uint32_t i = 0; i < ASKERS; i++) {
            common += relationship_of(&filter, 1 + group * ASKERS + i, HUB, 0).followed_by.count;
        }
        uint32_t follows = follow_counts[group];
        printf("seconds_%" PRIu32 " %.9f\n", follows, (clock_thread_seconds() - began) / ASKERS);
        printf("share_%" PRIu32 " %.3f\n", follows, common / ASKERS / follows);
    }
    filter_free(&filter);
    snapshot_release(filter.snapshot);
    graph_destroy(graph);
    return 0;
}
