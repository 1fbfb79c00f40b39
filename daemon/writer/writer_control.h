/* The writer's life cycle and health, for the app; sources need only writer.h. Threads: any. */
#pragma once

#include "connectors/settings/store.h"
#include "daemon/writer/writer.h"
#include "state/row_keys.h"

/* From now on the graph is the writer's to change. `published` is called on its thread after each
 * new snapshot. */
enum status writer_start(struct store *store, struct graph *graph,
                         const struct store_settings *settings,
                         void (*published)(void *context, uint64_t seq), void *context,
                         struct writer **out, struct error *err);

/* Finishes what was submitted, and frees the writer. Accepts NULL. */
void writer_stop(struct writer *writer);

/* Asks it to free what released snapshots held, without waiting for the next batch. */
void writer_collect(struct writer *writer);

/* Has it do graph_relocate() between two batches. One caller at a time. */
struct relocation {
    uint32_t next_id;
    uint64_t bytes;
    uint64_t version; /* The result. */
};
void writer_relocate(struct writer *writer, struct relocation *relocation);

/* Waits for the batch in hand, and gives a snapshot for the caller to release. The store stays at
 * that moment until the same thread resumes the writer, which it must do at once. */
const struct snapshot *writer_pause(struct writer *writer);
void writer_resume(struct writer *writer);

struct writer_health {
    double busy_seconds; /* On the batch in hand. */
    uint64_t commits;
    uint64_t failures;
    double commit_seconds;
    uint64_t oldest_version; /* Of the snapshots that are still held. */
    uint64_t deleted_seq;    /* No account has been deleted since; 0 if none ever was. */
    bool failing;            /* The last write failed, with `error`. */
    struct error error;
};
struct writer_health writer_health(struct writer *writer);
