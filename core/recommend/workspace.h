/* A query's working memory, kept for the next: 5 bits an account, and a few megabytes. Threads:
 * any.
 */
#pragma once

#include <pthread.h>

#include "core/recommend/shortlist.h"

struct workspace {
    struct shortlist list;
    struct workspace *next_idle;
};

struct workspace_pool {
    pthread_mutex_t lock;
    struct workspace *idle;
};

#define WORKSPACE_POOL_INIT ((struct workspace_pool){.lock = PTHREAD_MUTEX_INITIALIZER})

struct workspace *workspace_acquire(struct workspace_pool *pool);
void workspace_release(struct workspace_pool *pool, struct workspace *workspace);
void workspace_pool_free(struct workspace_pool *pool);
