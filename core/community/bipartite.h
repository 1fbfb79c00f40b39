/* Communities on both sides of the two-mode network. A community lies on one side, and a node moves
 * to one that shares a partner with it. */
#pragma once

#include "core/community/method.h"
#include "core/community/search.h"

struct criterion bipartite_criterion(enum bipartite_objective objective, struct worker_pool *pool);

/* Writes the labels that a fresh search starts from. The first `account_count` nodes are accounts.
 */
enum status bipartite_begin(const struct search_params *search,
                            const struct community_network *two_mode, uint32_t account_count,
                            const struct bipartite_options *options, uint32_t *labels,
                            struct error *err);
