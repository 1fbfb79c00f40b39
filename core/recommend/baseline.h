/* The two simple rules that `best` is measured against. Each fills an empty list with accounts that
 * the query allows. `tally` is working memory. */
#pragma once

#include "core/base/sparse_tally.h"
#include "core/recommend/query.h"

/* By how many of the user's follows follow them. Past 100,000 paths the counts come from a sample.
 */
void baseline_friends_of_friends(struct query *query, struct sparse_tally *tally,
                                 struct top_list *top);

/* By followers among the newest 16,384 follows, each weighted by its trust and halved every two
 * days. It is the gist of trending_compute(), and cheap enough to compute for every query. */
void baseline_trending(struct query *query, struct sparse_tally *tally, struct top_list *top);
