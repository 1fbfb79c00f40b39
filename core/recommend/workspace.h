/* A query's working memory, kept for the next, since making it takes time in proportion to the
 * graph. Threads: any. */
#pragma once

#include "core/recommend/shortlist.h"

struct workspace {
    struct tally *tally;
    struct shortlist list;
    struct workspace *next_idle;
};

struct workspace_pool {
    pthread_mutex_t lock;
    struct workspace *idle;
    struct tally_pool tallies;
};

#define WORKSPACE_POOL_INIT                                                                        \
    (struct workspace_pool) {                                                                      \
        .lock = PTHREAD_MUTEX_INITIALIZER, .tallies = {.lock = PTHREAD_MUTEX_INITIALIZER }         \
    }

/* With a clear tally that covers the snapshot. */
enum status workspace_acquire(struct workspace_pool *pool, const struct snapshot *snapshot,
                              struct workspace **out, struct error *err);
void workspace_release(struct workspace_pool *pool, struct workspace *workspace);
void workspace_pool_free(struct workspace_pool *pool);
