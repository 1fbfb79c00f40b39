/* Samples follows as they arrive, each with a snapshot of the graph from shortly before it.
 *
 * The stream is cut into windows: an hour of event time, or fewer follows where it is dense. The
 * follows of a window share the snapshot from its start. Follows with one time are never split, so
 * the halves of a friendship do not see each other. A stream that is not in time order gives no
 * windows.
 *
 * A cut costs the writer some copying, and a waiting window keeps replaced blocks alive. So cuts
 * are rationed and go to the end of each batch, and the oldest windows are dropped when the newest
 * is far ahead of them. After a back-fill of any size, the windows of its last follows are left. */
#pragma once

#include "core/graph/graph.h"

struct arrival {
    node_id user;
    node_id target;
    uint32_t time_s;
};

struct arrival_window {
    const struct snapshot *before;
    uint64_t position;       /* The changes that had been observed by its end. */
    struct arrival *follows; /* In order. Some may have changed nothing. */
    size_t count;
    size_t capacity;
    struct arrival_window *next; /* The next newer one. */
};

struct arrivals;

/* Observes the graph until destroyed. Call both while nothing writes to it. */
struct arrivals *arrivals_create(struct graph *graph);
void arrivals_destroy(struct arrivals *arrivals);

/* Threads: any. Removes the windows that began in a batch applied by `seq`, and returns them oldest
 * first; NULL if there are none. */
struct arrival_window *arrivals_take(struct arrivals *arrivals, uint64_t seq);

/* Frees a window, and returns the next. */
struct arrival_window *arrival_window_free(struct arrival_window *window);
