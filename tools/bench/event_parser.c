/* bench_event_parser: processor time to decode, and to write, one event of each common shape. */
#include <stdio.h>
#include <time.h>

#include "connectors/formats/event_parser.h"
#include "connectors/formats/event_writer.h"
#include "core/base/rng.h"

enum { MESSAGES = 4096, ROUNDS = 100 };

/* Each message is the three parts with an id between them. */
static const struct shape {
    const char *name;
    bool general_only;
    const char *parts[3];
} shapes[] = {
    {"follow", false, {"{\"type\":\"follow\",\"user\":\"", "\",\"target\":\"", "\"}"}},
    {"follow_general", true, {"{\"type\":\"follow\",\"user\":\"", "\",\"target\":\"", "\"}"}},
    {"post",
     false,
     {"{\"type\":\"post\",\"user\":\"", "\",\"topics\":[\"Jazz\",\"t",
      "\"],\"ts\":\"2026-03-01T10:00:00Z\"}"}},
    {"debezium",
     false,
     {"{\"before\":null,\"after\":{\"id\":7,\"follower_id\":", ",\"followee_id\":",
      "},\"source\":{\"table\":\"follows\",\"ts_ms\":1780000000000},\"op\":\"c\"}"}},
    {"jetstream",
     false,
     {"{\"did\":\"did:plc:",
      "\",\"time_us\":1780000000000001,\"kind\":\"commit\",\"commit\":{\"operation\":\"create\","
      "\"collection\":\"app.bsky.graph.follow\",\"rkey\":\"3maaaaaaaaa22\",\"record\":{"
      "\"createdAt\":\"2026-05-28T20:26:39.500Z\",\"subject\":\"did:plc:",
      "\"}}}"}},
};

static void print_cost(const char *action, const struct shape *shape, clock_t began) {
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
    printf("%s_%s_ns %.0f\n", action, shape->name, seconds * 1e9 / (MESSAGES * ROUNDS));
}

static bool measure(const struct shape *shape, struct buffer *messages) {
    struct event_parser *parser =
        event_parser_create(&(struct event_parser_options){.general_only = shape->general_only});
    struct event_batch batch = {0};
    struct error err;
    clock_t began = clock();
    for (int round = 0; round < ROUNDS; round++) {
        event_batch_clear(&batch);
        for (size_t i = 0; i < MESSAGES; i++) {
            struct event_message message = {.value = buffer_text(&messages[i]),
                                            .arrival_ms = INT64_MAX};
            event_parse(parser, &message, &batch, &err);
        }
    }
    print_cost("parse", shape, began);
    struct buffer lines = {0};
    began = clock();
    for (int round = 0; round < ROUNDS; round++) {
        lines.length = 0;
        event_write_lines(&lines, &batch);
    }
    print_cost("write", shape, began);
    bool decoded = batch.count == MESSAGES;
    buffer_free(&lines);
    event_batch_free(&batch);
    event_parser_destroy(parser);
    return decoded;
}

int main(void) {
    static struct buffer messages[MESSAGES];
    struct rng rng = {1};
    bool decoded = true;
    for (const struct shape *shape = shapes; shape < shapes + COUNT_OF(shapes); shape++) {
        for (size_t i = 0; i < MESSAGES; i++) {
            uint32_t user = rng_below(&rng, 1U << (10 + i % 20));
            uint32_t target = rng_below(&rng, 200000000);
            messages[i].length = 0;
            buffer_printf(&messages[i], "%s%u%s%u%s", shape->parts[0], user, shape->parts[1],
                          target, shape->parts[2]);
        }
        decoded &= measure(shape, messages);
    }
    for (size_t i = 0; i < MESSAGES; i++) buffer_free(&messages[i]);
    return !decoded;
}
