#include "tools/client/nearest.h"

#include "core/base/edit_distance.h"

void nearest_offer(struct nearest *nearest, const char *candidate) {
    struct text word = nearest->word;
    bool abbreviates = word.length >= 3 && strncmp(candidate, word.data, word.length) == 0;
    size_t distance = abbreviates ? 1 : edit_distance(word, text_of(candidate));
    if (distance >= nearest->distance) return;
    nearest->distance = distance;
    nearest->best = candidate;
}
