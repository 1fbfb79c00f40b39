/* Numbers a few ids among many, from 1 in order of first sight, so that what is known of them can
 * lie in short arrays. Every other id has number 0.
 *
 * It is an array by id, of which only the blocks in use exist. Unlike a hash table a lookup needs
 * no branch and has no bad case, and unlike a whole array it takes 2 bits for each possible id and
 * stays in the cache. One thread at a time. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

enum { NUMBERING_BLOCK = 16 };

/* Start from {0}, and reset it before use. */
struct numbering {
    uint32_t *ids;   /* By number. */
    uint32_t count;  /* Number 0 included. */
    size_t capacity; /* Of `ids`, for the owner's arrays by number to match. */
    uint32_t bound;  /* Ids must be below this. */

    uint32_t *block_of; /* By id / NUMBERING_BLOCK. Block 0 is empty, and stands for the rest. */
    uint32_t (*blocks)[NUMBERING_BLOCK]; /* The unused ones are kept clear. */
    uint32_t block_count;
    size_t block_capacity;
};

/* Forgets every id, in time proportional to them, and accepts those below `bound` from now on. */
void numbering_reset(struct numbering *numbering, uint32_t bound);
void numbering_free(struct numbering *numbering);

/* Makes room for so many more ids. It may move `ids`. */
void numbering_reserve(struct numbering *numbering, size_t extra);

static inline uint32_t numbering_find(const struct numbering *numbering, uint32_t id) {
    return numbering->blocks[numbering->block_of[id / NUMBERING_BLOCK]][id % NUMBERING_BLOCK];
}

/* Needs room. An id is new about as often as not, so that takes no branch. A hot loop should work
 * on a local copy of the struct, whose counts can then stay in registers. */
static inline uint32_t numbering_add(struct numbering *numbering, uint32_t id) {
    uint32_t *block = &numbering->block_of[id / NUMBERING_BLOCK];
    if (*block == 0) *block = numbering->block_count++;
    uint32_t *cell = &numbering->blocks[*block][id % NUMBERING_BLOCK];
    uint32_t known = *cell;
    uint32_t number = known | (numbering->count & (0U - (known == 0)));
    numbering->ids[numbering->count] = id;
    numbering->count += known == 0;
    return *cell = number;
}

/* Makes an array by number, of `*capacity` elements, as long as `ids`. New elements are zero. */
void *numbering_extend(const struct numbering *numbering, void *array, size_t *capacity,
                       size_t size);
#define NUMBERING_EXTEND(numbering, array, array_capacity)                                         \
    ((array) = numbering_extend(numbering, array, &(array_capacity), sizeof *(array)))
