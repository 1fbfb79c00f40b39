#include "tests/reference/recommend_reference.h"

#include <math.h>

void follow_matrix_random(struct follow_matrix *matrix, struct rng *rng, struct test_graph *test) {
    *matrix = (struct follow_matrix){.count = 1 + rng_below(rng, MATRIX_MAX_NODES)};
    *test = test_graph_create(matrix->count);
    double density = 0.3 * pow(rng_unit(rng), 2);
    for (uint32_t u = 0; u < matrix->count; u++) {
        for (uint32_t v = 0; v < matrix->count; v++) {
            matrix->follows[u][v] = u != v && rng_unit(rng) < density;
            if (matrix->follows[u][v]) test_graph_follow(test, u, v);
        }
    }
    test_graph_commit(test);
}

static bool steps(const struct follow_matrix *matrix, uint32_t from, bool along, uint32_t to) {
    return along ? matrix->follows[from][to] : matrix->follows[to][from];
}

static double degree(const struct follow_matrix *matrix, uint32_t node, bool along) {
    double count = 0;
    for (uint32_t v = 0; v < matrix->count; v++) count += steps(matrix, node, along, v);
    return count;
}

/* One step of a random walk. Returns the mass that had nowhere to go. */
static double walk(const struct follow_matrix *matrix, bool along, const double *from, double *to) {
    double stuck = 0;
    memset(to, 0, matrix->count * sizeof *to);
    for (uint32_t u = 0; u < matrix->count; u++) {
        if (from[u] == 0) continue;
        double ways = degree(matrix, u, along);
        if (ways == 0) stuck += from[u];
        for (uint32_t v = 0; v < matrix->count; v++) {
            if (steps(matrix, u, along, v)) to[v] += from[u] / ways;
        }
    }
    return stuck;
}

void ppr_reference(const struct follow_matrix *matrix, uint32_t user, double *scores) {
    for (uint32_t v = 0; v < matrix->count; v++) scores[v] = v == user;
    for (unsigned round = 0; round < 170; round++) {
        double next[MATRIX_MAX_NODES];
        double stuck = walk(matrix, true, scores, next);
        for (uint32_t v = 0; v < matrix->count; v++) scores[v] = 0.85 * next[v];
        scores[user] += 0.15 + 0.85 * stuck;
    }
}

void salsa_reference(const struct follow_matrix *matrix, const bool *is_hub, double *scores) {
    struct follow_matrix part = *matrix;
    for (uint32_t u = 0; u < part.count; u++) {
        if (!is_hub[u]) memset(part.follows[u], 0, sizeof part.follows[u]);
    }
    double authorities = 0;
    for (uint32_t v = 0; v < part.count; v++) authorities += degree(&part, v, false) > 0;
    for (uint32_t v = 0; v < part.count; v++) {
        scores[v] = degree(&part, v, false) > 0 ? 1 / authorities : 0;
    }
    for (double change = 1; change > 1e-12;) {
        double hubs[MATRIX_MAX_NODES];
        double next[MATRIX_MAX_NODES];
        walk(&part, false, scores, hubs);
        walk(&part, true, hubs, next);
        change = 0;
        for (uint32_t v = 0; v < part.count; v++) {
            change += fabs(next[v] - scores[v]);
            scores[v] = next[v];
        }
    }
}

double paths_reference(const struct follow_matrix *matrix, uint32_t user, bool first_along,
                       bool second_along, uint32_t target) {
    double sum = 0;
    for (uint32_t middle = 0; middle < matrix->count; middle++) {
        if (steps(matrix, user, first_along, middle) &&
            steps(matrix, middle, second_along, target)) {
            sum += 1 / degree(matrix, middle, second_along);
        }
    }
    return sum;
}
