/* Reclaiming the ids of deleted accounts and unused topics. Every kernel's arrays are as long as
 * there are ids, so the rest are renumbered to close the gaps. Of a deleted account there remains
 * only a hash of its name, which keeps it deleted. Tags keep their ids. */
#pragma once

#include "core/graph/graph.h"

struct reclaim_plan {
    struct renumbering accounts;
    struct renumbering topics;
};

/* Drops every deleted account, and every topic that no profile, label or logged post holds. The
 * caller may keep more, and then seal the maps again. Time O(ids + labels). */
struct reclaim_plan reclaim_plan_create(const struct snapshot *snapshot);
void reclaim_plan_free(struct reclaim_plan *plan);

/* Carries out a plan made from the published snapshot, and publishes the result. It rewrites shared
 * blocks in place, so nobody may hold or take a snapshot during the call. Time O(V + E). */
void graph_reclaim(struct graph *graph, const struct reclaim_plan *plan);

/* Whether an account of that name was ever reclaimed. It may have been given a new id since, which
 * then decides its state. Wrong about once in 2^64 / (reclaimed names) calls. */
bool snapshot_was_reclaimed(const struct snapshot *snapshot, struct text name);

/* For loading: after the stored names, whose states are stored too, and before the journal's. The
 * graph takes over `serials`. `deletions` is how many the reclaimed accounts had. */
void graph_restore_reclaimed_name(struct graph *graph, struct text name);
void graph_restore_reclaimed(struct graph *graph, struct renumbering serials, uint64_t deletions);
