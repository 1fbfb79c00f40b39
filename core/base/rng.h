/* SplitMix64 (Steele, Lea and Flood 2014): seeded, and the same on every machine. One per thread.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct rng {
    uint64_t state; /* Any value is a good seed. */
};

/* Scrambles a number, for a random choice that depends on an id alone. */
static inline uint64_t rng_mix(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

static inline uint64_t rng_next(struct rng *rng) {
    return rng_mix(rng->state += 0x9e3779b97f4a7c15U);
}

/* In [0, bound). */
static inline uint32_t rng_below(struct rng *rng, uint32_t bound) {
    return (uint32_t)(((rng_next(rng) >> 32) * bound) >> 32);
}

/* In [0, 1). */
static inline double rng_unit(struct rng *rng) {
    return (double)(rng_next(rng) >> 11) * 0x1p-53;
}

static inline void rng_shuffle(struct rng *rng, uint32_t *items, uint32_t count) {
    for (uint32_t left = count; left > 1; left--) {
        uint32_t pick = rng_below(rng, left);
        uint32_t item = items[pick];
        items[pick] = items[left - 1];
        items[left - 1] = item;
    }
}
