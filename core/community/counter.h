/* Sums of link weights. They are whole numbers, which are quicker to add than doubles and keep
 * gains exact. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

/* An array of 32-bit sums, or of 64-bit ones where a network needs them. Searches index these at
 * random, so the half that is saved is time as well as memory. */
struct sum_array {
    void *items;
    bool wide;
};

/* Zeros, for sums of up to `largest`. Check the scratch afterwards. */
static inline struct sum_array sum_array_new(struct scratch *memory, size_t count,
                                             int64_t largest) {
    bool wide = largest > UINT32_MAX;
    return (struct sum_array){scratch_array(memory, count, sizeof(uint32_t) << wide), wide};
}

static inline int64_t sum_at(struct sum_array sums, size_t index) {
    if (__builtin_expect(sums.wide, 0)) return ((const int64_t *)sums.items)[index];
    return ((const uint32_t *)sums.items)[index];
}

static inline void sum_set(struct sum_array sums, size_t index, int64_t value) {
    if (__builtin_expect(sums.wide, 0)) {
        ((int64_t *)sums.items)[index] = value;
    } else {
        ((uint32_t *)sums.items)[index] = (uint32_t)value;
    }
}

static inline void sum_add(struct sum_array sums, size_t index, int64_t amount) {
    sum_set(sums, index, sum_at(sums, index) + amount);
}

__attribute__((always_inline)) static inline void sum_prefetch(struct sum_array sums,
                                                               size_t index) {
    __builtin_prefetch((const uint32_t *)sums.items + (index << sums.wide));
}

/* Sums for a few ids among many. Searches spend most of their time adding to one. */
struct counter {
    struct sum_array sums; /* By id; 0 for the untouched. */
    uint32_t *touched;     /* In order of first touch. */
    uint32_t count;
    uint32_t bound;
};

/* For ids below `bound`, and sums of up to `largest`. Check the scratch afterwards. */
static inline struct counter counter_new(struct scratch *memory, uint32_t bound, int64_t largest) {
    /* One spare, because counter_add() writes the id before it knows whether it is new. */
    return (struct counter){.sums = sum_array_new(memory, bound, largest),
                            .touched = SCRATCH_NEW(memory, uint32_t, (size_t)bound + 1),
                            .bound = bound};
}

static inline int64_t counter_sum(const struct counter *counter, uint32_t id) {
    return sum_at(counter->sums, id);
}

/* `amount` must be positive. */
static inline void counter_add(struct counter *counter, uint32_t id, int64_t amount) {
    int64_t sum = sum_at(counter->sums, id);
    counter->touched[counter->count] = id;
    counter->count += sum == 0;
    sum_set(counter->sums, id, sum + amount);
}

static inline void counter_clear(struct counter *counter) {
    struct counter local = *counter;
    for (uint32_t i = 0; i < local.count; i++) sum_set(local.sums, local.touched[i], 0);
    counter->count = 0;
}
