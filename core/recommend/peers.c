#include "core/recommend/peers.h"

#include <string.h>

#include "core/base/vector.h"
#include "core/recommend/lanes.h"

/* Intersects one peer's follows with those of all 64 at once. Each account adds its set of peers,
 * a bit to a counter, to 16-bit counters that stay in registers. Word w of them counts bit w of
 * each quarter of the set. */
WIDEST_VECTORS void peer_regression_count(struct peer_regression *regression, uint32_t peer,
                                          const uint32_t *follows, uint32_t count,
                                          const peer_set *followers) {
    enum { QUARTERS = 4, QUARTER_BITS = 16 };
    typedef peer_set sets __attribute__((vector_size(4 * sizeof(peer_set))));
    const peer_set each_quarter = 0x0001000100010001U;
    sets sums[4] = {0};
    for (uint32_t i = 0; i < count; i++) {
        sets set = (sets){0} + followers[follows[i]];
        sums[0] += set >> (sets){0, 1, 2, 3} & each_quarter;
        sums[1] += set >> (sets){4, 5, 6, 7} & each_quarter;
        sums[2] += set >> (sets){8, 9, 10, 11} & each_quarter;
        sums[3] += set >> (sets){12, 13, 14, 15} & each_quarter;
    }
    peer_set packed[QUARTER_BITS];
    memcpy(packed, sums, sizeof packed);
    for (unsigned quarter = 0; quarter < QUARTERS; quarter++) {
        for (unsigned bit = 0; bit < QUARTER_BITS; bit++) {
            regression->shared[peer][quarter * QUARTER_BITS + bit] =
                (float)(int32_t)(packed[bit] >> quarter * QUARTER_BITS & UINT16_MAX);
        }
    }
}

/* Gaussian elimination. The matrix is symmetric, and the penalty keeps it far from singular, so it
 * needs no pivoting and only the upper triangle. A row takes all its updates in registers, half at
 * a time, which also leaves junk below the diagonal that nothing reads. */
WIDEST_VECTORS void peer_regression_solve(struct peer_regression *regression) {
    enum { HALF = PEERS_MAX / 2 };
    _Static_assert(HALF == 4 * LANES, "four vectors");
    float(*upper)[PEERS_MAX] = regression->shared;
    float *weights = regression->weights;
    uint32_t count = regression->count;
    float inverses[PEERS_MAX];
    for (uint32_t j = 0; j < count; j++) {
        upper[j][j] += PEER_RIDGE + PEER_RIDGE_PER_FOLLOW * upper[j][j];
        float factors[PEERS_MAX];
        float weight = weights[j];
        for (uint32_t i = 0; i < j; i++) {
            factors[i] = upper[i][j] * inverses[i];
            weight -= factors[i] * weights[i];
        }
        weights[j] = weight;
        for (uint32_t start = j - j % HALF; start < count; start += HALF) {
            float_lanes *row = (float_lanes *)&upper[j][start];
            float_lanes a = row[0];
            float_lanes b = row[1];
            float_lanes c = row[2];
            float_lanes d = row[3];
            for (uint32_t i = 0; i < j; i++) {
                const float_lanes *pivot = (const float_lanes *)&upper[i][start];
                a -= factors[i] * pivot[0];
                b -= factors[i] * pivot[1];
                c -= factors[i] * pivot[2];
                d -= factors[i] * pivot[3];
            }
            row[0] = a;
            row[1] = b;
            row[2] = c;
            row[3] = d;
        }
        inverses[j] = 1 / upper[j][j];
    }
    for (uint32_t i = count; i-- > 0;) {
        float weight = weights[i] *= inverses[i];
        for (uint32_t j = 0; j < i; j++) weights[j] -= upper[j][i] * weight;
    }
}

float peer_regression_predict(const struct peer_regression *regression, peer_set followers) {
    float sum = 0;
    for (; followers; followers &= followers - 1) {
        sum += regression->weights[__builtin_ctzll(followers)];
    }
    return sum;
}
