/* Graphs with topics, and settings, for the tests of authority and TR. */
#pragma once

#include "core/base/rng.h"
#include "core/tr/settings.h"
#include "tests/support/test_graph.h"

/* Queues events of every kind that can change a label, among the first `accounts` accounts. */
void topic_graph_churn(struct test_graph *test, struct rng *rng, uint32_t accounts, uint32_t topics,
                       uint32_t events);

/* Queues a follow with an explicit label of one topic. */
void topic_graph_follow_on(struct test_graph *test, uint32_t user, uint32_t target, uint32_t topic);

/* The daemon's defaults, but for these. */
struct tr_settings topic_graph_settings(double beta, uint32_t landmarks);
