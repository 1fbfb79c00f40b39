/* Method `tr` as queries run it, in memory that follows the work. Threads: any. */
#pragma once

#include "core/base/sparse_tally.h"
#include "core/tr/tr.h"

/* tr_approximate(), replacing what `scores` held. Some of the accounts in it may have 0.
 *
 * A search to a depth may be given a positive `least`. It then passes over list entries that would
 * add less, and over accounts whose own follows cannot gain. */
struct tr_effort tr_search_scores(const struct tr_query *query, double least,
                                  struct sparse_tally *scores);
