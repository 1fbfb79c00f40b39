#pragma once

#include <stdint.h>
#include <string.h>

/* log2(1 + value / floor), at most 0.09 too low, and the same on every machine: a float's bits,
 * read as an integer, are its logarithm interpolated between powers of two. */
static inline float rough_log(float value, float floor) {
    float ratio = 1 + value / floor;
    int32_t bits = 0;
    memcpy(&bits, &ratio, sizeof bits);
    return (float)(bits - (127 << 23)) * 0x1p-23F;
}
