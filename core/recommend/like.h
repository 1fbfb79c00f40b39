/* "More like this": the accounts that have the same followers as given ones, or the same follows.
 * Unlike similar_accounts() it samples, so its work is bounded, and it weighs by trust. */
#pragma once

#include "core/base/sparse_tally.h"
#include "core/recommend/query.h"

enum { LIKE_CANDIDATES = 256 };

/* Offers `top` the accounts that the query allows, by their likeness to query->like: above 0, and
 * at most 1. `tally` is working memory, which is clear and is left so. Reads about 40,000 follows.
 */
void like_score(struct query *query, struct sparse_tally *tally, struct top_list *top);
