/* A short ascending run of ids in the code of Elias (1974) and Fano (1971); private to core/graph.
 *
 * Each id, less the first, is cut into low bits and a high part. The low bits lie side by side. The
 * high parts are a bit string in which id i sets bit i + high. That takes about 2 + log2(mean gap)
 * bits an id, however uneven the gaps, and any id can be read or found without the others. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/vector.h"

enum {
    ELIAS_FANO_MIN_IDS = 16, /* So that whole words can be read without passing the end. */
    ELIAS_FANO_MAX_IDS = 254,
    ELIAS_FANO_SPLICE_ROOM = 4 * ELIAS_FANO_MAX_IDS,
};

/* The count is the caller's to keep. */
struct elias_fano {
    uint32_t first;
    uint8_t low_bits;
    uint8_t top;     /* The last high part. */
    uint8_t bytes[]; /* The high parts, and from the next whole byte the low bits. */
};

/* The bytes that elias_fano_encode() writes for these ids. */
size_t elias_fano_size(const uint32_t *ids, uint32_t count);

/* Every level up to vector_level() gives the same results. */
void elias_fano_encode(enum vector_level level, const uint32_t *ids, uint32_t count,
                       struct elias_fano *out);
void elias_fano_decode(enum vector_level level, const struct elias_fano *code, uint32_t count,
                       uint32_t *out);

/* Copies the `length` ids from position `start` on, and no more. */
void elias_fano_read(const struct elias_fano *code, uint32_t count, uint32_t start, uint32_t length,
                     uint32_t *out);

/* The position of the first id that is at least `id`, which may be `count`. */
uint32_t elias_fano_search(const struct elias_fano *code, uint32_t count, uint32_t id, bool *found);

/* Writes the code with `id` added or removed, several times faster than decoding and encoding it.
 * `position` is from elias_fano_search(), and the new count must be within the limits. Returns the
 * size, or 0 if the header would have to change. */
size_t elias_fano_splice(const struct elias_fano *code, uint32_t count, uint32_t position,
                         uint32_t id, bool adds, uint8_t out[ELIAS_FANO_SPLICE_ROOM]);

static inline uint32_t elias_fano_high_bytes(const struct elias_fano *code, uint32_t count) {
    return (count + code->top + 7) / 8;
}

/* The byte in which the low bits at that position begin. */
static inline const uint8_t *elias_fano_lows(const struct elias_fano *code, uint32_t count,
                                             uint32_t position) {
    return code->bytes + elias_fano_high_bytes(code, count) + position * code->low_bits / 8;
}
