/* The live graph. One thread, the writer, changes a private draft and publishes it; every other
 * thread reads snapshots. A batch costs time in proportion to what it touches. */
#pragma once

#include "core/graph/change.h"
#include "core/graph/snapshot.h"

struct graph;

/* The seed keys the hashing of names, so that outsiders cannot make them collide. It changes no
 * result. The new graph has an empty snapshot published. */
struct graph *graph_create(uint64_t hash_seed);
void graph_destroy(struct graph *graph);

/* Threads: any. The latest published snapshot, for the caller to release. */
const struct snapshot *graph_acquire(struct graph *graph);

/* The rest is for the writer only. */

/* While the graph has this many follows, the lists that it writes are compressed, to about half. A
 * smaller graph has little to save, and its lists are read faster as they are. It changes no list's
 * members. A new graph starts with GRAPH_PACK_FROM. */
enum { GRAPH_PACK_FROM = 8000000 };
void graph_pack_from(struct graph *graph, uint64_t follows);

/* Replaces `out` with one change per event, giving ids to new names. No account exists until a
 * change is applied, so a batch that is then dropped leaves no trace in any answer. */
void graph_resolve(struct graph *graph, const struct event_batch *events,
                   struct profile_rules rules, struct change_batch *out);

/* Applies the changes to the draft, in order, and returns how their messages fared. */
struct event_counts graph_apply(struct graph *graph, const struct change_batch *batch);

/* Sees the graph as it was just before chosen changes, to learn from them elsewhere. Both functions
 * run on the writer's thread, inside graph_apply(). Each cut costs about what a publication does.
 */
struct graph_observer {
    void *context;
    /* Before a batch is applied: sets *cuts to ascending indexes of changes, and returns how many.
     * The array must last until the last cut. */
    size_t (*plan)(void *context, const struct change_batch *batch, const size_t **cuts);
    /* For each cut in turn: the graph with the changes before cuts[i] applied, but still with the
     * `seq` of the batch's start. It is never published, and may be retained. */
    void (*cut)(void *context, size_t i, const struct snapshot *before);
};

/* Copies the observer; NULL removes it. Call it while no batch can be applied. */
void graph_observe(struct graph *graph, const struct graph_observer *observer);

/* Events that were ignored because their account was at a limit. */
struct graph_overflow {
    uint64_t count;
    /* The rest is of the latest. */
    node_id user;
    const char *what;
    uint32_t limit;
};

/* Those since the last call. */
struct graph_overflow graph_take_overflow(struct graph *graph);

/* The draft, readable until the writer next changes it. It cannot be retained. */
const struct snapshot *graph_draft(struct graph *graph);

/* Makes the draft what graph_acquire() returns, then does graph_collect(). */
void graph_publish(struct graph *graph);

/* Frees what only released snapshots could see. Readers never free, so none is ever delayed. */
void graph_collect(struct graph *graph);

/* The version of the oldest snapshot that graph_collect() has had to keep. */
uint64_t graph_oldest_version(const struct graph *graph);

/* Publishes the same graph at the same `seq`, with new copies of all that belongs to the accounts
 * and topics from the id `*next` on, until about `bytes` are copied. It moves `*next` past them, or
 * to NO_ID at the end, and returns the new version. It does nothing and returns 0 while a dropped
 * batch's names are in the draft: no store has those, so no snapshot may show them. */
uint64_t graph_relocate(struct graph *graph, uint32_t *next, uint64_t bytes);

/* Resolve, apply and publish in one, for graphs that are not stored. */
struct event_counts graph_ingest(struct graph *graph, const struct event_batch *events,
                                 struct profile_rules rules);
