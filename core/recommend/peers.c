#include "core/recommend/peers.h"

#include <math.h>

void peer_regression_add(struct peer_regression *regression, peer_set followers, bool followed) {
    for (; followers; followers &= followers - 1) {
        int first = __builtin_ctzll(followers);
        regression->weights[first] += (float)followed;
        for (peer_set rest = followers; rest; rest &= rest - 1) {
            regression->shared[__builtin_ctzll(rest)][first]++;
        }
    }
}

/* Cholesky's method, in place. The penalty keeps the matrix far from singular. */
void peer_regression_solve(struct peer_regression *regression) {
    float(*lower)[PEERS_MAX] = regression->shared;
    float *weights = regression->weights;
    for (uint32_t i = 0; i < regression->count; i++) {
        lower[i][i] += PEER_RIDGE + PEER_RIDGE_PER_FOLLOW * lower[i][i];
        for (uint32_t j = 0; j <= i; j++) {
            float rest = lower[i][j];
            for (uint32_t k = 0; k < j; k++) rest -= lower[i][k] * lower[j][k];
            lower[i][j] = i == j ? sqrtf(rest) : rest / lower[j][j];
        }
        for (uint32_t k = 0; k < i; k++) weights[i] -= lower[i][k] * weights[k];
        weights[i] /= lower[i][i];
    }
    for (uint32_t i = regression->count; i-- > 0;) {
        weights[i] /= lower[i][i];
        for (uint32_t k = 0; k < i; k++) weights[k] -= lower[i][k] * weights[i];
    }
}

float peer_regression_predict(const struct peer_regression *regression, peer_set followers) {
    float sum = 0;
    for (; followers; followers &= followers - 1) {
        sum += regression->weights[__builtin_ctzll(followers)];
    }
    return sum;
}
