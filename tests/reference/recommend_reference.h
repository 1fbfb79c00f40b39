/* Slow versions of the recommendation kernels, over an adjacency matrix. */
#pragma once

#include "core/base/rng.h"
#include "tests/support/test_graph.h"

enum { MATRIX_MAX_NODES = 40 };

struct follow_matrix {
    uint32_t count;
    bool follows[MATRIX_MAX_NODES][MATRIX_MAX_NODES];
};

/* Of any size from 1 and any density from 0, so with dead ends and separate parts too. `test` gets
 * the same graph, committed. */
void follow_matrix_random(struct follow_matrix *matrix, struct rng *rng, struct test_graph *test);

/* By the power method. */
void ppr_reference(const struct follow_matrix *matrix, uint32_t user, double *scores);

/* By running the back-and-forth walk from a uniform start until it settles. */
void salsa_reference(const struct follow_matrix *matrix, const bool *is_hub, double *scores);

/* Paths of two steps, each along a follow or against one, weighted by resource allocation. */
double paths_reference(const struct follow_matrix *matrix, uint32_t user, bool first_along,
                       bool second_along, uint32_t target);
