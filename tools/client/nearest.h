/* Finds what a mistyped word was meant to be. */
#pragma once

#include "core/base/text.h"

struct nearest {
    struct text word;
    const char *best; /* NULL until something is offered. */
    size_t distance;
};

static inline struct nearest nearest_to(struct text word) {
    return (struct nearest){.word = word, .distance = SIZE_MAX};
}

void nearest_offer(struct nearest *nearest, const char *candidate);

/* Whether `best` is worth suggesting. */
static inline bool nearest_is_close(const struct nearest *nearest) {
    return nearest->distance <= (nearest->word.length + 1) / 3;
}
