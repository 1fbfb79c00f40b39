/* The TR model among the store's results, so that a restart serves it at once. Each value starts
 * with a version. A save is one atomic write of the state and of what changed since the last:
 *
 *     tr/state          core/tr/upkeep.h, then the number of authority parts
 *     tr/authority/N    part N, from core/topic/authority.h
 *     tr/lists/N        the lists of the landmark with node id N, from core/tr/lists.h
 */
#pragma once

#include "core/tr/upkeep.h"
#include "state/store.h"

/* What the store holds. Start from {.store}. One thread at a time. */
struct landmark_storage {
    struct store *store;
    uint64_t authority_seq; /* Parts last changed at or before this seq are stored. */
    uint32_t part_count;
    struct stored_lists *lists;
    size_t list_count;
    size_t list_capacity;
};

void landmark_storage_free(struct landmark_storage *storage);

/* Fills a new upkeep with whatever is stored and usable. *current says whether its authority, beta
 * and `stale` flags are those of the snapshot. Fails only if the store cannot be read. */
enum status landmark_storage_load(struct landmark_storage *storage, const struct snapshot *snapshot,
                                  struct tr_upkeep *upkeep, bool *current, struct error *err);

/* The model must have an authority. */
enum status landmark_storage_save(struct landmark_storage *storage, const struct tr_upkeep *upkeep,
                                  struct error *err);
