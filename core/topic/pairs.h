/* A growing list of (row, key) pairs that can be sorted quickly. Start from {0}. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

struct pairs {
    uint64_t *items;
    size_t count;
    size_t capacity;
};

static inline void pairs_add(struct pairs *pairs, uint32_t row, uint32_t key) {
    MEM_RESERVE(pairs->items, pairs->capacity, pairs->count + 1);
    pairs->items[pairs->count++] = (uint64_t)row << 32 | key;
}

static inline uint32_t pair_row(uint64_t pair) {
    return (uint32_t)(pair >> 32);
}

static inline uint32_t pair_key(uint64_t pair) {
    return (uint32_t)pair;
}

/* By row, then key. Time and extra memory O(count). */
void pairs_sort(struct pairs *pairs);
/* By row alone, keeping the order within each. */
void pairs_sort_rows(struct pairs *pairs);
void pairs_free(struct pairs *pairs);
