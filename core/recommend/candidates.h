/* The accounts that `best` scores for one query: shortlisted, described and put through the blend.
 * docs/recommendations.md has the method. */
#pragma once

#include "core/recommend/shortlist.h"

enum { CANDIDATES_MAX = SHORTLIST_CAPACITY };

struct candidate {
    node_id node;
    float log_odds; /* Of being followed next, up to a constant of the query. Always finite. */
};

struct candidates {
    uint32_t count;
    struct candidate items[CANDIDATES_MAX]; /* In no order. The query allows each. */
};

/* `work` is working memory, and afterwards holds the asker's neighbourhood. The work is bounded,
 * whatever the graph. */
void candidates_score(struct query *query, struct shortlist *work, struct candidates *out);

/* The log-odds, 0 or less, that an account loses for having been shown to the asker and
 * ignored. A candidate's `log_odds` includes it. */
float candidates_penalty(const struct query *query, node_id node);
