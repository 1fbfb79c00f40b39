#include "core/recommend/peers.h"

#include <string.h>

#include "core/base/vector.h"
#include "core/recommend/lanes.h"

/* Counts the follows in common among the pending accounts, 64 with each instruction. */
WIDEST_VECTORS static void count_pending(struct peer_regression *regression) {
    const uint64_t *follows = regression->pending;
    for (uint32_t i = 0; i < regression->count; i++) {
        if (follows[i] == 0) continue;
        for (uint32_t j = i; j < regression->count; j++) {
            regression->shared[i][j] += (float)__builtin_popcountll(follows[i] & follows[j]);
        }
    }
    memset(regression->pending, 0, sizeof regression->pending);
    regression->pending_count = 0;
}

void peer_regression_add(struct peer_regression *regression, peer_set followers, bool followed) {
    /* Most accounts have few of the peers, and their pairs are quicker counted one by one. */
    enum { FEW = 3 };
    peer_set many = followers;
    for (unsigned i = 0; i < FEW; i++) many &= many - 1;
    for (; followers; followers &= followers - 1) {
        int peer = __builtin_ctzll(followers);
        regression->weights[peer] += (float)followed;
        if (many) {
            regression->pending[peer] |= (uint64_t)1 << regression->pending_count;
            continue;
        }
        for (peer_set rest = followers; rest; rest &= rest - 1) {
            regression->shared[peer][__builtin_ctzll(rest)]++;
        }
    }
    if (many && ++regression->pending_count == 64) count_pending(regression);
}

/* Gaussian elimination. The matrix is symmetric, and the penalty keeps it far from singular, so it
 * needs no pivoting and only the upper triangle. Rows are updated in whole vectors, which also
 * writes junk below the diagonal that nothing reads. */
WIDEST_VECTORS void peer_regression_solve(struct peer_regression *regression) {
    count_pending(regression);
    float(*upper)[PEERS_MAX] = regression->shared;
    float *weights = regression->weights;
    uint32_t count = regression->count;
    for (uint32_t i = 0; i < count; i++) {
        upper[i][i] += PEER_RIDGE + PEER_RIDGE_PER_FOLLOW * upper[i][i];
    }
    for (uint32_t i = 0; i < count; i++) {
        float pivot[PEERS_MAX];
        memcpy(pivot, upper[i], sizeof pivot);
        float inverse = 1 / pivot[i];
        for (uint32_t j = i + 1; j < count; j++) {
            float factor = pivot[j] * inverse;
            weights[j] -= factor * weights[i];
            for (uint32_t k = j - j % LANES; k < count; k += LANES) {
                *(float_lanes *)&upper[j][k] -= factor * *(float_lanes *)&pivot[k];
            }
        }
    }
    for (uint32_t i = count; i-- > 0;) {
        weights[i] /= upper[i][i];
        for (uint32_t j = 0; j < i; j++) weights[j] -= upper[j][i] * weights[i];
    }
}

float peer_regression_predict(const struct peer_regression *regression, peer_set followers) {
    float sum = 0;
    for (; followers; followers &= followers - 1) {
        sum += regression->weights[__builtin_ctzll(followers)];
    }
    return sum;
}
