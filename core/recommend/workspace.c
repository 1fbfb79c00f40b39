#include "core/recommend/workspace.h"

enum status workspace_acquire(struct workspace_pool *pool, const struct snapshot *snapshot,
                              struct workspace **out, struct error *err) {
    struct tally *tally = NULL;
    TRY(tally_pool_acquire(&pool->tallies, snapshot->node_count, &tally, err));
    pthread_mutex_lock(&pool->lock);
    struct workspace *workspace = pool->idle;
    if (workspace) pool->idle = workspace->next_idle;
    pthread_mutex_unlock(&pool->lock);
    if (workspace == NULL) workspace = mem_zeroed(1, sizeof *workspace);
    workspace->tally = tally;
    *out = workspace;
    return STATUS_OK;
}

void workspace_release(struct workspace_pool *pool, struct workspace *workspace) {
    tally_pool_release(&pool->tallies, workspace->tally);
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
    tally_pool_free(&pool->tallies);
}
