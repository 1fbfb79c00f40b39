/* One account's request for recommendations, and who may appear in the answer. */
#pragma once

#include "core/rank/rank_vector.h"
#include "core/recommend/directory.h"
#include "core/tr/model.h"

/* The live graph, and the results that follow it in the background. */
struct sources {
    const struct snapshot *snapshot;
    const struct tr_model *tr;
    const struct directory *directory;  /* May be NULL. */
    const struct rank_vector *pagerank; /* May be NULL. */
    const struct blend *blend;          /* NULL stands for the prior. */
};

/* Drops a reference to each of the results, but not to the snapshot. */
void sources_release(struct sources *sources);

/* One thread at a time. It points into itself, so it cannot be copied. */
struct query {
    const struct sources *sources;
    node_id user;
    struct topic_query topics;
    bool topics_given; /* Rather than taken from the user's profile. */
    bool on_topic;
    uint32_t depth; /* For `tr`; 0 adapts. */
    struct topic_matcher matcher;
};

/* Topics are as typed. On success, free the query. */
enum status query_init(struct query *query, const struct sources *sources, node_id user,
                       const struct text *topics, size_t topic_count, struct error *err);
void query_free(struct query *query);

bool query_is_on_topic(struct query *query, node_id node);

/* Whether the node may be recommended, by the live snapshot and `on_topic`. */
bool query_allows(struct query *query, node_id node);

/* Offers the node if it is allowed, which is only looked up when its score could enter. */
static inline void query_offer(struct query *query, struct top_list *top, node_id node,
                               double score) {
    if (score >= top->floor && query_allows(query, node)) top_list_offer(top, node, score);
}
