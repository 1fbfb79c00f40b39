/* Sorting for arrays of ids. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void sort_u32(uint32_t *items, size_t count);

/* Sorts, drops repeats, and returns how many are left. */
size_t sort_unique_u32(uint32_t *items, size_t count);

/* For qsort() and bsearch(). */
static inline int compare_u64(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static inline int compare_double(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

/* The first index whose item is at least `key`, among `count` sorted items `stride` words apart.
 * Free of branches, which on ids would be mispredicted half the time. */
static inline uint32_t lower_bound_u32(const uint32_t *items, uint32_t count, uint32_t stride,
                                       uint32_t key) {
    if (count == 0) return 0;
    uint32_t base = 0;
    while (count > 1) {
        uint32_t half = count / 2;
        base += half & (0U - (items[(size_t)(base + half - 1) * stride] < key));
        count -= half;
    }
    return base + (items[(size_t)base * stride] < key);
}
