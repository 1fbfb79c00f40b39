#include "core/rank/anderson.h"

#include <math.h>

enum { PIECE = 1 << 15, BLOCK = 256 };

struct mixing {
    struct anderson *anderson;
    double *values;
    const double *steps;
    anderson_lanes newest; /* 1 in the lane that this step completes. */
    anderson_lanes oldest; /* 1 in the lane that the next step will complete. */
    anderson_lanes factors;
};

struct anderson anderson_create(struct scratch *memory, size_t count, double floor) {
    return (struct anderson){.history = SCRATCH_NEW(memory, struct anderson_history, count),
                             .products =
                                 SCRATCH_NEW(memory, struct anderson_products, count / PIECE + 1),
                             .count = count,
                             .floor = (float)floor + 1e-20F};
}

/* Products are weighted by 1/value: otherwise the few largest elements would decide alone. */
static void multiply_block(const struct mixing *mixing, size_t begin, size_t end,
                           struct anderson_products *products) {
    anderson_lanes sums[ANDERSON_DEPTH + 1] = {{0}};
    anderson_lanes newest = mixing->newest;
    float floor = mixing->anderson->floor;
    for (size_t i = begin; i < end; i++) {
        struct anderson_history *history = &mixing->anderson->history[i];
        float step = (float)mixing->steps[i];
        anderson_lanes steps = history->steps + newest * step;
        history->steps = steps;
        history->values += newest * step;
        anderson_lanes weighted = steps * (1 / ((float)mixing->values[i] + floor));
#pragma GCC unroll 4
        for (int lane = 0; lane < ANDERSON_DEPTH; lane++) sums[lane] += weighted * steps[lane];
        sums[ANDERSON_DEPTH] += weighted * step;
    }
    for (int row = 0; row < ANDERSON_DEPTH; row++) {
        for (int column = 0; column <= ANDERSON_DEPTH; column++) {
            products->gram[row][column] += sums[column][row];
        }
    }
}

static void multiply_piece(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct mixing *mixing = context;
    struct anderson_products products = {0};
    for (size_t at = begin; at < end; at += BLOCK) {
        multiply_block(mixing, at, MIN(at + BLOCK, end), &products);
    }
    mixing->anderson->products[begin / PIECE] = products;
}

static struct anderson_products total_products(const struct anderson *anderson) {
    struct anderson_products total = {0};
    for (size_t piece = 0; piece * PIECE < anderson->count; piece++) {
        for (int row = 0; row < ANDERSON_DEPTH; row++) {
            for (int column = 0; column <= ANDERSON_DEPTH; column++) {
                total.gram[row][column] += anderson->products[piece].gram[row][column];
            }
        }
    }
    return total;
}

/* Least squares by Gauss-Jordan elimination. The ridge keeps dependent or empty lanes harmless. */
static anderson_lanes solve(struct anderson_products system) {
    for (int i = 0; i < ANDERSON_DEPTH; i++) {
        system.gram[i][i] = system.gram[i][i] * (1 + 1e-5) + 1e-60;
    }
    for (int pivot = 0; pivot < ANDERSON_DEPTH; pivot++) {
        if (!(system.gram[pivot][pivot] > 0)) return (anderson_lanes){0};
        for (int row = 0; row < ANDERSON_DEPTH; row++) {
            if (row == pivot) continue;
            double ratio = system.gram[row][pivot] / system.gram[pivot][pivot];
            for (int column = pivot; column <= ANDERSON_DEPTH; column++) {
                system.gram[row][column] -= ratio * system.gram[pivot][column];
            }
        }
    }
    anderson_lanes factors = {0};
    for (int i = 0; i < ANDERSON_DEPTH; i++) {
        factors[i] = (float)(system.gram[i][ANDERSON_DEPTH] / system.gram[i][i]);
        if (!isfinite(factors[i])) return (anderson_lanes){0};
    }
    return factors;
}

/* Also leaves in the oldest lane what, with the next step added, makes the next differences. */
static void mix_piece(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct mixing *mixing = context;
    anderson_lanes factors = mixing->factors;
    anderson_lanes oldest = mixing->oldest;
    anderson_lanes kept = 1 - oldest;
    for (size_t i = begin; i < end; i++) {
        struct anderson_history *history = &mixing->anderson->history[i];
        anderson_lanes terms = history->values * factors;
        double cut = (terms[0] + terms[1]) + (terms[2] + terms[3]);
        cut = MIN(cut, 0.9 * mixing->values[i]);
        mixing->values[i] -= cut;
        history->values = history->values * kept - oldest * (float)cut;
        history->steps = history->steps * kept - oldest * (float)mixing->steps[i];
    }
}

void anderson_mix(struct anderson *anderson, double *values, const double *steps,
                  const struct control *control) {
    struct mixing mixing = {.anderson = anderson, .values = values, .steps = steps};
    mixing.newest[anderson->calls % ANDERSON_DEPTH] = 1;
    mixing.oldest[(anderson->calls + 1) % ANDERSON_DEPTH] = 1;
    if (anderson->calls++ > 0) {
        parallel_for(control, anderson->count, PIECE, multiply_piece, &mixing);
        mixing.factors = solve(total_products(anderson));
    }
    parallel_for(control, anderson->count, PIECE, mix_piece, &mixing);
}
