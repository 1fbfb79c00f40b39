/* A tally of whole numbers. Community searches spend most of their time adding to one, mostly to
 * the same id again and again, where integers are quicker than doubles and keep gains exact. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

struct counter {
    uint32_t *sums;    /* By id; 0 for the untouched. */
    uint32_t *touched; /* In order of first touch. */
    uint32_t count;
};

/* For ids below `bound`. Check the scratch afterwards. */
static inline struct counter counter_new(struct scratch *memory, uint32_t bound) {
    /* One spare, because counter_add() writes the id before it knows whether it is new. */
    return (struct counter){.sums = SCRATCH_NEW(memory, uint32_t, bound),
                            .touched = SCRATCH_NEW(memory, uint32_t, (size_t)bound + 1)};
}

/* `amount` must not be 0. */
static inline void counter_add(struct counter *counter, uint32_t id, uint32_t amount) {
    uint32_t sum = counter->sums[id];
    counter->touched[counter->count] = id;
    counter->count += sum == 0;
    counter->sums[id] = sum + amount;
}

static inline void counter_clear(struct counter *counter) {
    uint32_t count = counter->count;
    for (uint32_t i = 0; i < count; i++) counter->sums[counter->touched[i]] = 0;
    counter->count = 0;
}
