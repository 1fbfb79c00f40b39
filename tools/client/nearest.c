#include "tools/client/nearest.h"

#include "core/base/memory.h"

enum { WORD_MAX_BYTES = 63 };

/* Insertions, deletions, substitutions and swaps of neighbours. */
static size_t edit_distance(struct text a, struct text b) {
    unsigned cost[WORD_MAX_BYTES + 1][WORD_MAX_BYTES + 1];
    for (unsigned i = 0; i <= a.length; i++) {
        for (unsigned j = 0; j <= b.length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            unsigned best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + (a.data[i - 1] != b.data[j - 1]));
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] &&
                a.data[i - 2] == b.data[j - 1]) {
                best = MIN(best, cost[i - 2][j - 2] + 1);
            }
            cost[i][j] = best;
        }
    }
    return cost[a.length][b.length];
}

void nearest_offer(struct nearest *nearest, const char *candidate) {
    struct text word = nearest->word;
    struct text other = text_of(candidate);
    if (word.length > WORD_MAX_BYTES || other.length > WORD_MAX_BYTES) return;
    bool abbreviates = word.length >= 3 && strncmp(candidate, word.data, word.length) == 0;
    size_t distance = abbreviates ? 1 : edit_distance(word, other);
    if (distance >= nearest->distance) return;
    nearest->distance = distance;
    nearest->best = candidate;
}
