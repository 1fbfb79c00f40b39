/* The writer's side of the store. Each batch is one journal value, whatever its size, and goes to
 * disk in one synced write with the positions, row keys and rejections that belong to it. */
#pragma once

#include "core/base/control.h"
#include "core/event/rejection.h"
#include "core/graph/graph.h"
#include "state/store.h"

/* Fills a new graph from the folded values and the journal, and publishes it. *lost is how many
 * acknowledged events are missing from the end, which only damage to the log can cause. */
enum status store_load(struct store *store, struct graph *graph, const struct control *control,
                       uint64_t *lost, struct error *err);

/* Stops store_load() from reporting that loss again. It erases the results of the lost events,
 * which would pass for current once other events had brought the seq as far. */
enum status store_accept_loss(struct store *store, struct error *err);

/* Threads: one commit at a time, after store_load(). `draft` is the graph's, with the batches
 * resolved but not yet applied. */
struct commit;
struct commit *commit_begin(struct store *store, const struct snapshot *draft);

void commit_add_changes(struct commit *commit, const struct change_batch *changes);
void commit_add_position(struct commit *commit, struct store_position position);
/* `ordinal` counts all rejections ever; the latest REJECTIONS_KEPT are kept. */
void commit_add_rejection(struct commit *commit, uint64_t ordinal,
                          const struct rejection *rejection);

/* Writes everything if `so_far` is STATUS_OK, and frees the commit either way. After STATUS_IO the
 * write may or may not show at the next start; after any other failure it will not. */
enum status commit_end(struct commit *commit, enum status so_far, struct error *err);

/* Threads: any. STATUS_NOT_FOUND for one that is no longer kept. */
enum status store_get_rejection(struct store *store, uint64_t ordinal, struct rejection *out,
                                struct error *err);

/* Threads: any. The size of what a restart would replay. */
uint64_t store_journal_bytes(struct store *store);
