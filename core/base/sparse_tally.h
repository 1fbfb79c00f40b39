/* Sums by id, as in a tally, in memory that follows the ids touched instead of their bound. To read
 * them all, go through the numbers from 1. One thread at a time. */
#pragma once

#include "core/base/numbering.h"

/* Start from {0}, and reset it before use. */
struct sparse_tally {
    struct numbering numbers;
    double *sums; /* By number. Number 0, and the unused ones, have 0. */
    size_t capacity;
};

/* Clears it, for ids below `bound`. */
void sparse_tally_reset(struct sparse_tally *tally, uint32_t bound);
void sparse_tally_free(struct sparse_tally *tally);

/* For a caller that adds to `numbers` itself. */
void sparse_tally_reserve(struct sparse_tally *tally, size_t extra);

static inline void sparse_tally_add(struct sparse_tally *tally, uint32_t id, double amount) {
    const struct numbering *numbers = &tally->numbers;
    if (numbers->count + 1 >= numbers->capacity ||
        numbers->block_count >= numbers->block_capacity) {
        sparse_tally_reserve(tally, 1);
    }
    tally->sums[numbering_add(&tally->numbers, id)] += amount;
}

static inline double sparse_tally_get(const struct sparse_tally *tally, uint32_t id) {
    return tally->sums[numbering_find(&tally->numbers, id)];
}
