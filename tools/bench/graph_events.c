/* What each kind of event costs the graph, from its line of JSON to a published snapshot.
 *
 *     bench_graph_events [ACCOUNTS [EVENTS]]
 *
 * Prints lines of a name and a number: processor time for each event, and the heap that it adds for
 * each account. Every kind starts from the same graph, of ten follows an account without times. */
#include <stdio.h>

#include <jemalloc/jemalloc.h>

#include "connectors/formats/event_parser.h"
#include "connectors/system/clock.h"
#include "core/base/rng.h"
#include "core/graph/graph.h"

enum { BATCH_EVENTS = 1 << 15, START_SECONDS = 1700000000, EVENTS_PER_SECOND = 1000 };

enum workload { UNTIMED_FOLLOW, FOLLOW, SHOWN, INTERACT, ATTRIBUTES, WORKLOAD_COUNT };
static const char *const workload_names[] = {"untimed_follow", "follow", "shown", "interact",
                                             "attributes"};

/* Users are uniform, and targets favour a few accounts, as on real networks. */
static void write_event(struct buffer *out, enum workload workload, uint32_t number,
                        uint32_t accounts, struct rng *rng) {
    uint32_t user = rng_below(rng, accounts);
    double unit = rng_unit(rng);
    uint32_t target = (uint32_t)(unit * unit * unit * accounts);
    uint32_t time = workload == UNTIMED_FOLLOW ? 0 : START_SECONDS + number / EVENTS_PER_SECOND;
    if (workload == ATTRIBUTES) {
        buffer_printf(out,
                      "{\"type\":\"attributes\",\"user\":\"%u\",\"set\":[\"lang:%u\","
                      "\"country:%u\",\"tier:%u\"]}",
                      number, rng_below(rng, 20), rng_below(rng, 50), rng_below(rng, 3));
    } else if (workload == SHOWN) {
        buffer_printf(out, "{\"type\":\"shown\",\"user\":\"%u\",\"targets\":[\"%u\"],\"ts\":%u}",
                      user, target, time);
    } else {
        buffer_printf(out, "{\"type\":\"%s\",\"user\":\"%u\",\"target\":\"%u\",\"ts\":%u}",
                      workload == INTERACT ? "interact" : "follow", user, target, time);
    }
}

/* Returns the seconds taken, without those for writing the events. */
static double ingest(struct graph *graph, enum workload workload, uint32_t count, uint32_t accounts,
                     struct rng *rng) {
    struct event_parser *parser = event_parser_create(&(struct event_parser_options){0});
    struct event_batch batch = {0};
    struct buffer lines = {0};
    size_t *ends = mem_resize(NULL, BATCH_EVENTS, sizeof *ends);
    double seconds = 0;
    for (uint32_t first = 0; first < count; first += BATCH_EVENTS) {
        uint32_t size = MIN(BATCH_EVENTS, count - first);
        lines.length = 0;
        for (uint32_t i = 0; i < size; i++) {
            write_event(&lines, workload, first + i, accounts, rng);
            ends[i] = lines.length;
        }
        double began = clock_thread_seconds();
        for (size_t i = 0, start = 0; i < size; start = ends[i++]) {
            struct event_message message = {.value = {lines.data + start, ends[i] - start},
                                            .arrival_ms = INT64_MAX};
            struct error err;
            if (event_parse(parser, &message, &batch, &err) == STATUS_OK) continue;
            fprintf(stderr, "bench_graph_events: %s\n", err.text);
            exit(1);
        }
        graph_ingest(graph, &batch, (struct profile_rules){.max_topics = 1});
        event_batch_clear(&batch);
        seconds += clock_thread_seconds() - began;
    }
    free(ends);
    buffer_free(&lines);
    event_batch_free(&batch);
    event_parser_destroy(parser);
    return seconds;
}

/* With each block rounded up to its size class. */
static double heap_bytes(void) {
    uint64_t allocated = 0;
    uint64_t freed = 0;
    size_t size = sizeof allocated;
    mallctl("thread.allocated", &allocated, &size, NULL, 0);
    mallctl("thread.deallocated", &freed, &size, NULL, 0);
    return (double)(allocated - freed);
}

int main(int argc, char **argv) {
    uint64_t accounts = 200000;
    uint64_t events = 2000000;
    if (argc > 3 || (argc > 1 && !text_to_u64(text_of(argv[1]), &accounts)) ||
        (argc > 2 && !text_to_u64(text_of(argv[2]), &events)) || accounts == 0 || events == 0 ||
        10 * MAX(accounts, events) > UINT32_MAX) {
        fprintf(stderr, "usage: bench_graph_events [ACCOUNTS [EVENTS]]\n");
        return 2;
    }
    for (enum workload workload = 0; workload < WORKLOAD_COUNT; workload++) {
        struct rng rng = {1};
        struct graph *graph = graph_create(1);
        double empty = heap_bytes();
        ingest(graph, UNTIMED_FOLLOW, (uint32_t)(10 * accounts), (uint32_t)accounts, &rng);
        double before = heap_bytes();
        if (workload == 0)
            printf("base_bytes_per_account %.1f\n", (before - empty) / (double)accounts);
        uint64_t count = workload == ATTRIBUTES ? accounts : events;
        double seconds = ingest(graph, workload, (uint32_t)count, (uint32_t)accounts, &rng);
        const char *name = workload_names[workload];
        printf("%s_ns %.0f\n", name, seconds * 1e9 / (double)count);
        printf("%s_bytes_per_account %.1f\n", name, (heap_bytes() - before) / (double)accounts);
        fflush(stdout);
        graph_destroy(graph);
    }
    return 0;
}
