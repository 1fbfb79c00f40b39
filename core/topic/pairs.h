/* A growing list of (row, key) pairs that can be sorted quickly. Start from {0}. */
#pragma once

#include <float.h>
#include <stdint.h>
#include <string.h>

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

/* The row of a pair that makes pairs_sort() put higher scores first, and the score again. */
static inline uint32_t descending_key(float score) {
    uint32_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return ~bits;
}

/* Rounded down, so that a lower bound stays one. */
static inline uint32_t descending_key_below(double score) {
    return descending_key((float)MIN(score * (1 - FLT_EPSILON), FLT_MAX));
}

static inline float descending_score(uint32_t key) {
    float score = 0;
    key = ~key;
    memcpy(&score, &key, sizeof score);
    return score;
}

/* The same to within 1%, which sorts in half the time. */
static inline uint32_t coarse_descending_key(double score) {
    return descending_key((float)score) >> 16;
}

static inline double coarse_score(uint32_t key) {
    return descending_score(key << 16 | UINT16_MAX);
}
