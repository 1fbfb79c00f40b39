#include "core/recommend/order.h"

#include <string.h>

#include "core/base/memory.h"
#include "core/base/vector.h"
#include "core/recommend/lanes.h"

/* A float's leading bits are its logarithm, so they serve as a level. */
enum { LEVELS_PER_DOUBLING = 32, LEVEL_SHIFT = 23 - 5, LEVELS = 24 * LEVELS_PER_DOUBLING };

static inline int32_t bits_of(float score) {
    int32_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return bits;
}

__attribute__((always_inline)) static inline uint32_t count_from(const float *scores,
                                                                 uint32_t count, int32_t least) {
    int32_t lanes[LANES] = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[lane] += bits_of(scores[i + lane]) >= least;
    }
    int32_t total = 0;
    for (; i < count; i++) total += bits_of(scores[i]) >= least;
    for (size_t lane = 0; lane < LANES; lane++) total += lanes[lane];
    return (uint32_t)total;
}

/* Bisection with vector comparisons finds a floor that few more than the wanted reach, and those
 * get a counting sort. */
WIDEST_VECTORS uint32_t order_by_score(const float *scores, uint32_t count, uint32_t wanted,
                                       uint32_t *order) {
    int32_t least = 1;
    uint32_t kept = count_from(scores, count, least);
    if (kept == 0) return 0;
    /* The floor is a whole number of levels, so that it changes no order. */
    for (int32_t step = 1 << 30, floor = 0; step >> LEVEL_SHIFT && kept > wanted + wanted / 4;
         step /= 2) {
        uint32_t reaching = count_from(scores, count, floor + step);
        if (reaching < wanted) continue;
        least = floor += step;
        kept = reaching;
    }

    uint32_t *places = mem_resize(NULL, 2 * (size_t)kept + 1, sizeof *places);
    uint32_t *levels = places + kept + 1;
    for (uint32_t i = 0, found = 0; i < count; i++) {
        places[found] = i;
        found += bits_of(scores[i]) >= least;
    }
    uint32_t top = 0;
    for (uint32_t i = 0; i < kept; i++) {
        levels[i] = (uint32_t)bits_of(scores[places[i]]) >> LEVEL_SHIFT;
        top = MAX(top, levels[i]);
    }
    uint32_t starts[LEVELS] = {0};
    for (uint32_t i = 0; i < kept; i++) {
        levels[i] = MIN(top - levels[i], LEVELS - 1);
        starts[levels[i]]++;
    }
    for (uint32_t level = 0, start = 0; start < kept; level++) {
        uint32_t size = starts[level];
        starts[level] = start;
        start += size;
    }
    for (uint32_t i = 0; i < kept; i++) {
        uint32_t at = starts[levels[i]]++;
        if (at < wanted) order[at] = places[i];
    }
    free(places);
    return MIN(kept, wanted);
}
