#include "core/base/tally.h"

enum status tally_create(uint32_t bound, struct tally **out, struct error *err) {
    struct tally *tally = mem_zeroed(1, sizeof *tally);
    tally->bound = bound;
    tally->sums = SCRATCH_NEW(&tally->memory, double, bound);
    /* One spare, because tally_add() writes the id before it knows whether it is new. */
    tally->touched = SCRATCH_NEW(&tally->memory, uint32_t, (size_t)bound + 1);
    enum status st = scratch_status(&tally->memory, err);
    if (st == STATUS_OK) {
        *out = tally;
    } else {
        tally_destroy(tally);
    }
    return st;
}

void tally_destroy(struct tally *tally) {
    if (tally == NULL) return;
    scratch_release(&tally->memory);
    free(tally);
}

void tally_clear(struct tally *tally) {
    for (uint32_t i = 0; i < tally->count; i++) tally->sums[tally->touched[i]] = 0;
    tally->count = 0;
}

enum status tally_pool_acquire(struct tally_pool *pool, uint32_t bound, struct tally **out,
                               struct error *err) {
    pthread_mutex_lock(&pool->lock);
    struct tally *tally = pool->idle;
    if (tally) pool->idle = tally->next_idle;
    pthread_mutex_unlock(&pool->lock);
    if (tally && tally->bound >= bound) {
        *out = tally;
        return STATUS_OK;
    }
    tally_destroy(tally);
    /* Headroom, or a growing graph would outgrow it by the next query. */
    return tally_create((uint32_t)MIN((uint64_t)bound + bound / 8 + 1024, UINT32_MAX), out, err);
}

void tally_pool_release(struct tally_pool *pool, struct tally *tally) {
    if (tally == NULL) return;
    tally_clear(tally);
    pthread_mutex_lock(&pool->lock);
    tally->next_idle = pool->idle;
    pool->idle = tally;
    pthread_mutex_unlock(&pool->lock);
}

void tally_pool_free(struct tally_pool *pool) {
    while (pool->idle) {
        struct tally *tally = pool->idle;
        pool->idle = tally->next_idle;
        tally_destroy(tally);
    }
}
