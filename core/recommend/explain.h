/* The facts behind a recommendation, read from the live graph, so true whatever method made it. */
#pragma once

#include "core/recommend/query.h"

enum { EXPLAIN_NAMES = 3 };

struct explanation {
    /* The accounts that the user follows and that follow the candidate; the most followed first. */
    node_id followed_by[EXPLAIN_NAMES];
    uint32_t followed_by_named;
    uint32_t followed_by_count;
    /* The accounts that both follow. */
    uint32_t shared_follows;
    bool estimated; /* The lists were so long that the two counts come from a sample. */
    bool follows_user;
    /* The candidate's topics that were asked for or are similar to one, or without given topics,
     * those that the user posts on too; the strongest first. */
    topic_id topics[EXPLAIN_NAMES];
    uint32_t topic_count;
};

/* Reads at most a few thousand follows. */
struct explanation explain(struct query *query, node_id candidate);
