/* Keeping the store small. Threads: one at a time, beside the writer, after store_load(). */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"
#include "state/store.h"

/* Rewrites the accounts that changed since the last fold, in one atomic step, and then drops the
 * journal up to the snapshot. */
enum status store_fold(struct store *store, const struct snapshot *snapshot,
                       const struct control *control, struct error *err);

/* Merges runs of row keys, if some are due. Most calls do nothing. */
enum status store_merge_rows(struct store *store, int64_t now_ms, const struct control *control,
                             struct error *err);

/* Folds, then rewrites every file, so that nothing is left on disk of the accounts that are deleted
 * in the snapshot but their names. */
enum status store_purge(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                        const struct control *control, struct error *err);

/* Writes every account into a new store, which is not loaded. The snapshot may be an image's. No
 * file holds anything of a deleted account then, so this counts as a purge. */
enum status store_fold_whole(struct store *store, const struct snapshot *snapshot, int64_t now_ms,
                             struct error *err);

struct purge_record {
    uint64_t deletions; /* The snapshot's, at the last purge. */
    int64_t time_ms;    /* 0 if there has been none. */
};
enum status store_last_purge(struct store *store, struct purge_record *out, struct error *err);
