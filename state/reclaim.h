/* Reclaiming ids in the store and the graph together; core/graph/reclaim.h says what that does. */
#pragma once

#include "core/base/control.h"
#include "core/graph/reclaim.h"
#include "state/results.h"

/* Whether the store is writable, and its disk has room for a second copy of the graph. */
bool store_can_reclaim(struct store *store);

/* Adds a result, with its ids already renumbered, to those that outlive the reclaiming. */
void carried_results_add(struct buffer *carried, uint64_t seq, struct result_record record);

/* Renumbers both, and replaces all stored results with the carried ones. Threads: after
 * store_load(), before the writer starts and while nobody holds a snapshot. After a crash or a
 * failure the store opens whole, in one numbering or the other, but this graph must not be used. */
enum status store_reclaim(struct store *store, struct graph *graph, const struct reclaim_plan *plan,
                          struct text carried, const struct control *control, struct error *err);

/* Visits each reclaimed account's name once, as the key. Threads: any. */
enum status store_scan_reclaimed(struct store *store, store_visit_fn visit, void *context,
                                 struct error *err);

/* For store_load(): after the folded accounts and before the journal. It also finishes a reclaiming
 * that a crash cut short. */
enum status store_load_reclaimed(struct store *store, struct graph *graph, struct error *err);
