/* How `best` fills a page when the accounts near the asker do not: in tiers, each of which scores
 * below the one before and is only read while the page has room. An account keeps the score of the
 * first tier that has it. */
#pragma once

#include "core/base/sparse_tally.h"
#include "core/recommend/query.h"

/* The least score in each tier. */
#define TIER_SCORED 1e-6   /* The blend's candidates, or accounts like given ones. */
#define TIER_NEARBY 1e-7   /* The rest of the asker's neighbourhood. */
#define TIER_TOPICS 1e-8   /* The leading accounts of the query's topics, which take turns. */
#define TIER_LEADERS 1e-9  /* The directory's leaders. */
#define TIER_ACTIVE 1e-10  /* With active_within, those last active, in the leaders' order. */
#define TIER_OTHERS 1e-11  /* The first few thousand others who qualify, in the same order. */
#define TIER_IGNORED 1e-12 /* Those often shown and ignored, whom no tier above takes. */
/* Below that come all the rest, as a filter_cursor finds them, and last the suspects. */

struct filling {
    struct query *query;
    struct top_list *top;
    struct sparse_tally *offered; /* Marks the accounts that have a score. Starts clear. */
};

static inline bool fill_has_room(const struct filling *filling) {
    return filling->top->count < filling->top->k;
}

/* Offers the page an account that has no score yet, if the query allows it and it does not belong
 * in TIER_IGNORED. */
void fill_offer(struct filling *filling, node_id node, double score);

/* The same, with a score in the tier that grows with `merit`, which is 0 or more. Passes over
 * suspects, and demotes what the asker has been shown and ignored. */
void fill_offer_by_merit(struct filling *filling, node_id node, double tier, double merit);

/* From TIER_TOPICS down. It takes a few milliseconds at most, and more only in proportion to the
 * page. If that is not enough to fill the page or reach the end, it sets query->unfinished. */
void fill_page(struct filling *filling);
