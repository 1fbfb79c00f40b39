/* A quick "certainly not" for a small set of accounts: one bit for each remainder of their ids. It
 * stays in the first cache, where the question that it spares would go to memory. */
#pragma once

#include "core/base/memory.h"
#include "core/graph/id_list.h"

/* {0} lets everything through. */
struct sieve {
    uint64_t *words;
    uint32_t mask;
};

/* Empty. With `count` members, about one stranger in 32 passes. */
static inline struct sieve sieve_create(uint32_t count, uint32_t node_count) {
    uint64_t bits = 64;
    while (bits < MIN(32 * (uint64_t)count, node_count)) bits *= 2;
    return (struct sieve){mem_zeroed(bits / 64, sizeof(uint64_t)), (uint32_t)(bits - 1)};
}

static inline void sieve_free(struct sieve *sieve) {
    free(sieve->words);
}

static inline void sieve_add(struct sieve sieve, node_id node) {
    sieve.words[(node & sieve.mask) / 64] |= UINT64_C(1) << node % 64;
}

static inline bool sieve_passes(struct sieve sieve, node_id node) {
    return sieve.words == NULL || sieve.words[(node & sieve.mask) / 64] >> node % 64 & 1;
}
