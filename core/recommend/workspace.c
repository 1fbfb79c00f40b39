#include "core/recommend/workspace.h"

struct workspace *workspace_acquire(struct workspace_pool *pool) {
    pthread_mutex_lock(&pool->lock);
    struct workspace *workspace = pool->idle;
    if (workspace) pool->idle = workspace->next_idle;
    pthread_mutex_unlock(&pool->lock);
    return workspace ? workspace : mem_zeroed(1, sizeof *workspace);
}

void workspace_release(struct workspace_pool *pool, struct workspace *workspace) {
    pthread_mutex_lock(&pool->lock);
    workspace->next_idle = pool->idle;
    pool->idle = workspace;
    pthread_mutex_unlock(&pool->lock);
}

void workspace_pool_free(struct workspace_pool *pool) {
    while (pool->idle) {
        struct workspace *workspace = pool->idle;
        pool->idle = workspace->next_idle;
        shortlist_free(&workspace->list);
        free(workspace);
    }
}
