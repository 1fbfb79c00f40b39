#include "tests/support/test_graph.h"

#include <stdio.h>

#include "tests/support/check.h"

struct name {
    char string[16];
};

static struct name numbered(const char *prefix, uint32_t number) {
    struct name name;
    snprintf(name.string, sizeof name.string, "%s%" PRIu32, prefix, number);
    return name;
}

struct test_graph test_graph_create(uint32_t accounts) {
    struct test_graph test = {.graph = graph_create(1), .rules = {.max_topics = 256}};
    for (uint32_t i = 0; i < accounts; i++) test_graph_event(&test, EVENT_CREATE, i, 0);
    test_graph_commit(&test);
    return test;
}

void test_graph_destroy(struct test_graph *test) {
    snapshot_release(test->snapshot);
    graph_destroy(test->graph);
    event_batch_free(&test->pending);
}

struct event *test_graph_event(struct test_graph *test, enum event_type type, uint32_t user,
                               uint32_t target) {
    struct event *event = event_batch_add(&test->pending, type);
    event->user = event_batch_keep(&test->pending, text_of(numbered("", user).string));
    if (event_type_has_target(type)) {
        event->target = event_batch_keep(&test->pending, text_of(numbered("", target).string));
    }
    if (type == EVENT_SHOWN)
        event_batch_add_item(&test->pending, text_of(numbered("", target).string));
    return event;
}

void test_graph_add_topic(struct test_graph *test, uint32_t topic) {
    struct error err;
    CHECK_OK(event_batch_add_topic(&test->pending, text_of(numbered("t", topic).string), 0, &err));
}

void test_graph_follow(struct test_graph *test, uint32_t user, uint32_t target) {
    test_graph_event(test, EVENT_FOLLOW, user, target);
}

void test_graph_post(struct test_graph *test, uint32_t user, uint32_t topic, uint64_t count) {
    test_graph_event(test, EVENT_POST, user, 0)->count = count;
    test_graph_add_topic(test, topic);
}

const struct snapshot *test_graph_commit(struct test_graph *test) {
    snapshot_release(test->snapshot);
    graph_ingest(test->graph, &test->pending, test->rules);
    event_batch_clear(&test->pending);
    test->snapshot = graph_acquire(test->graph);
    return test->snapshot;
}

topic_id test_graph_topic(const struct test_graph *test, uint32_t topic) {
    return dictionary_find(&test->snapshot->topics, text_of(numbered("t", topic).string));
}

void test_graph_relocate(struct test_graph *test, uint64_t bytes) {
    graph_relocate(test->graph, &(uint32_t){0}, bytes);
}
