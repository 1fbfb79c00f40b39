#include "core/base/edit_distance.h"

#include <ctype.h>

#include "core/base/memory.h"

static bool alike(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

size_t edit_distance(struct text a, struct text b) {
    size_t rows = MIN(a.length, EDIT_DISTANCE_MAX_BYTES);
    size_t columns = MIN(b.length, EDIT_DISTANCE_MAX_BYTES);
    uint8_t cost[EDIT_DISTANCE_MAX_BYTES + 1][EDIT_DISTANCE_MAX_BYTES + 1] = {{0}};
    for (size_t j = 0; j <= columns; j++) cost[0][j] = (uint8_t)j;
    for (size_t i = 1; i <= rows; i++) {
        cost[i][0] = (uint8_t)i;
        for (size_t j = 1; j <= columns; j++) {
            int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + !alike(a.data[i - 1], b.data[j - 1]));
            bool swapped = i > 1 && j > 1 && alike(a.data[i - 1], b.data[j - 2]) &&
                           alike(a.data[i - 2], b.data[j - 1]);
            cost[i][j] = (uint8_t)(swapped ? MIN(best, cost[i - 2][j - 2] + 1) : best);
        }
    }
    return cost[rows][columns];
}
