/* Method `best`. docs/recommendations.md has the design and its measurements. */
#pragma once

#include "core/recommend/shortlist.h"

/* Offers `top` the shortlist as the blend scores it; then, while it has room, the user's other
 * contacts, the authorities on the query's topics, and accounts by PageRank. Scores do not depend
 * on the size of `top`, so pages agree. `list` and the clear `tally` are working memory. The work
 * is bounded unless the list runs past the thousand leading accounts, which takes time O(V). */
enum status best_recommend(struct query *query, struct shortlist *list, struct tally *tally,
                           struct top_list *top, struct error *err);
