/* Small things that the TR kernels share; private to core/tr. */
#pragma once

#include <float.h>

#include "core/topic/pairs.h"
#include "core/tr/tr.h"

/* Smaller scores may be dropped. */
#define TR_NEGLIGIBLE 1e-18

static inline bool tr_is_eligible(const struct tr_query *query, node_id node) {
    return query->eligible == NULL || query->eligible(query->context, node);
}

/* The score of the last wanted eligible account, or 0 while there are too few. `known` is an
 * earlier result, or any other lower bound on it. */
double tr_last_wanted(const struct tr_query *query, const struct tally *scores, double known);

/* The row of a pair that makes pairs_sort() put higher scores first, and the score again. */
static inline uint32_t descending_key(float score) {
    uint32_t bits = 0;
    memcpy(&bits, &score, sizeof bits);
    return ~bits;
}

/* Rounded down, so that a lower bound stays one. */
static inline uint32_t descending_key_below(double score) {
    return descending_key((float)MIN(score * (1 - FLT_EPSILON), FLT_MAX));
}

static inline float descending_score(uint32_t key) {
    float score = 0;
    key = ~key;
    memcpy(&score, &key, sizeof score);
    return score;
}

/* The same to within 1%, which sorts in half the time. */
static inline uint32_t coarse_descending_key(double score) {
    return descending_key((float)score) >> 16;
}

static inline double coarse_score(uint32_t key) {
    return descending_score(key << 16 | UINT16_MAX);
}
