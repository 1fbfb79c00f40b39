/* The leading eigenvector of a symmetric matrix without negative eigenvalues, by restarted Lanczos
 * iteration. It needs about the square root of the power method's steps, and has the same limit:
 * when the largest eigenvalue is repeated, the projection of the start on its eigenspace. */
#pragma once

#include "core/base/control.h"

struct lanczos_problem {
    size_t size;
    void (*multiply)(void *context, const double *vector, double *product);
    void *context;
    double tolerance; /* On ‖Mv − λv‖ / λ. */
    unsigned max_products;
};

/* Scales to unit length, unless all is 0. Returns the length before. */
double lanczos_normalise(double *vector, size_t size);

/* `vector` holds the start, of unit length, and then the result. Memory: a dozen more vectors. */
enum status lanczos_solve(const struct lanczos_problem *problem, const struct control *control,
                          double *vector, bool *converged, struct error *err);
