/* Every way to recommend, behind one call. Threads: any. */
#pragma once

#include "core/recommend/query.h"
#include "core/recommend/workspace.h"

enum method {
    METHOD_BEST,
    METHOD_TR,
    METHOD_TR_EXACT,
    METHOD_KATZ,
    METHOD_TWITTERRANK,
    METHOD_PPR,
    METHOD_SALSA,
    METHOD_COUNT,
};

/* By method; ends with NULL. */
extern const char *const method_names[METHOD_COUNT + 1];

/* Whether its work grows with the graph. Only these watch `control`. */
bool method_is_slow(enum method method);

/* Whether it has anything to say of a query without topics. */
bool method_needs_topics(enum method method);

/* The most that one query takes and gives back, of memory that grows with the graph. */
uint64_t method_memory_bytes(enum method method, const struct snapshot *snapshot);

/* What a caller lends to the methods. */
struct method_context {
    struct workspace_pool *workspaces;
    const struct control *control;
    /* How many of the leading scores must be right, if fewer than the list holds; else 0. */
    uint32_t wanted;
    double ppr_tolerance; /* 0 means PPR_TOLERANCE. */
    /* Optional, in place of twitterrank_add(), for a caller that keeps its results. */
    enum status (*add_twitterrank)(void *owner, topic_id topic, double weight, double *scores,
                                   struct error *err);
    void *owner;
};

enum on_topic { ON_TOPIC_DEFAULT, ON_TOPIC_NO, ON_TOPIC_YES };

/* Offers `top` the accounts that the query allows, and leaves in query->on_topic whether they
 * were kept to its topics. By default `best` keeps to topics that are given, unless that leaves
 * nobody to recommend. */
enum status method_run(enum method method, struct query *query, enum on_topic on_topic,
                       const struct method_context *context, struct top_list *top,
                       struct error *err);
