/* Row keys, which let a feed remove an edge by naming only the row that made it. They stay on disk:
 * there is one per follow, and each is read about twice in its life. core/event/event.h gives the
 * rules. */
#pragma once

#include "state/journal.h"

bool event_batch_has_row_keys(const struct event_batch *events);

struct row_key_rules {
    int64_t now_ms;
    int64_t post_window_ms; /* How long the key of a post, or of a removed row, is kept. */
};

/* Records the batch's keys in the commit, and rewrites `changes`, which graph_resolve() made from
 * `events`, into changes that need no keys. If any batch of a commit has keys, all must pass
 * through here, in order. */
enum status commit_resolve_row_keys(struct commit *commit, const struct event_batch *events,
                                    struct row_key_rules rules, struct change_batch *changes,
                                    struct error *err);

/* Writes the log of row keys out as a run, if it is full. Call it between commits. A failure loses
 * nothing, and the log goes on growing. */
enum status store_flush_rows(struct store *store, struct error *err);

/* Threads: any. How many removals marked `must_resolve` have had an unknown key. */
uint64_t store_unresolved_removals(struct store *store);

/* The row keys at one moment. Threads: any. */
struct row_view;
struct row_view *row_view_open(struct store *store);
void row_view_close(struct row_view *view);

struct keyed_row {
    struct text key;
    enum event_type type; /* That of a follow, block, hide, post or interaction. */
    node_id user;
    node_id target;  /* The user again, for a post. */
    uint32_t reason; /* A hide's, in the snapshot's tags; or NO_ID. */
    uint64_t version;
    struct text schema;
};

/* Visits the keys that are still in force. The snapshot must be of the view's moment. */
enum status row_view_scan(struct row_view *view, const struct snapshot *snapshot, int64_t now_ms,
                          enum status (*visit)(void *context, struct keyed_row row,
                                               struct error *err),
                          void *context, struct error *err);
