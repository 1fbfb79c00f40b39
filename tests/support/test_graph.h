/* Builds graphs for tests. Accounts are numbered, and account i is named "i" and has node id i.
 * Topic t is named "tT", but its id is whatever test_graph_topic() says. */
#pragma once

#include "core/graph/graph.h"

struct test_graph {
    struct graph *graph;
    struct event_batch pending;
    const struct snapshot *snapshot; /* As of the last commit. */
    struct profile_rules rules;      /* No decay and 256 topics, unless changed. */
};

/* With that many active accounts, committed. */
struct test_graph test_graph_create(uint32_t accounts);
void test_graph_destroy(struct test_graph *test);

/* Queues an event; `target` is the one account that an impression shows, and is ignored by
 * types that have none. */
struct event *test_graph_event(struct test_graph *test, enum event_type type, uint32_t user,
                               uint32_t target);
/* Adds a topic to the event just queued. */
void test_graph_add_topic(struct test_graph *test, uint32_t topic);

void test_graph_follow(struct test_graph *test, uint32_t user, uint32_t target);
void test_graph_post(struct test_graph *test, uint32_t user, uint32_t topic, uint64_t count);

/* Applies what is queued. The snapshot lasts until the next commit, unless retained. */
const struct snapshot *test_graph_commit(struct test_graph *test);

/* Relocates about that many bytes from account 0 on. The next commit shows it. */
void test_graph_relocate(struct test_graph *test, uint64_t bytes);

/* NO_ID until a committed event has named the topic. */
topic_id test_graph_topic(const struct test_graph *test, uint32_t topic);
