/* Divides a stream of events into follows to hide, and a graph that has never seen them. Whatever
 * is computed from that graph, be it authority, landmarks or a fitted blend, cannot know them. */
#pragma once

#include "core/graph/graph.h"

enum hide { HIDE_RANDOM, HIDE_LATEST };
enum mutual { MUTUAL_AUTO, MUTUAL_YES, MUTUAL_NO };

struct split_rules {
    enum hide hide;
    enum mutual mutual; /* Whether a follow's return is hidden with it. */
    uint32_t count;     /* For each set of cases; at most a twentieth of the follows are taken. */
    uint64_t seed;
    struct profile_rules profiles;
};

/* A hidden follow, to be asked for. */
struct test_case {
    node_id user;
    node_id target;
    topic_id topic; /* One of its label's, or NO_ID to ask without a topic. */
};

struct case_set {
    struct test_case *items; /* In random order. */
    uint32_t count;
};

struct split {
    struct graph *graph;
    const struct snapshot *snapshot;
    struct case_set plain;
    struct case_set topical; /* Empty when no follow has a label. */
    bool mutual;
    uint64_t *hidden; /* Every hidden follow, ascending by user and then target. */
    size_t hidden_count;
};

/* With HIDE_LATEST, a follow's time is that of its first event, ties go by the order of the stream,
 * and all other events from the first hidden follow on are left out too. */
enum status split_events(const struct event_batch *events, const struct split_rules *rules,
                         struct split *out, struct error *err);
void split_free(struct split *split);

bool split_hides(const struct split *split, node_id user, node_id target);
