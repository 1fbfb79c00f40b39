/* Sums by id, for a few ids among many: adding is O(1), and clearing takes time in proportion to
 * the ids touched. One thread at a time. */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "core/base/memory.h"

struct tally {
    double *sums;      /* By id; 0 for the untouched. */
    uint32_t *touched; /* In order of first touch. */
    uint32_t count;
    uint32_t bound; /* Ids must be below this. */
    struct scratch memory;
    struct tally *next_idle;
};

enum status tally_create(uint32_t bound, struct tally **out, struct error *err);
void tally_destroy(struct tally *tally);

/* `amount` must be positive: a sum of 0 is what marks an id as untouched. */
static inline void tally_add(struct tally *tally, uint32_t id, double amount) {
    double sum = tally->sums[id];
    tally->touched[tally->count] = id;
    tally->count += sum == 0;
    tally->sums[id] = sum + amount;
}

void tally_clear(struct tally *tally);

/* Keeps tallies between queries, since making one costs time in proportion to the graph. Threads:
 * any. */
struct tally_pool {
    pthread_mutex_t lock;
    struct tally *idle;
};

#define TALLY_POOL_INIT                                                                            \
    (struct tally_pool) {                                                                          \
        .lock = PTHREAD_MUTEX_INITIALIZER                                                          \
    }

/* A clear tally for ids below `bound`. Releasing clears it, and accepts NULL. */
enum status tally_pool_acquire(struct tally_pool *pool, uint32_t bound, struct tally **out,
                               struct error *err);
void tally_pool_release(struct tally_pool *pool, struct tally *tally);
void tally_pool_free(struct tally_pool *pool);
