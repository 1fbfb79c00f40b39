/* Method `best`. docs/recommendations.md has the design and its measurements. */
#pragma once

#include "core/recommend/shortlist.h"

/* Offers `top` the candidates as the blend scores them, or with query->like as like_score() does;
 * then, while it has room, the user's other neighbours and the filling. Scores do not depend on the
 * size of `top`, so pages agree. `list` is working memory. The work is
 * bounded, whatever the graph, the filter and the page. */
void best_recommend(struct query *query, struct shortlist *list, struct top_list *top);
