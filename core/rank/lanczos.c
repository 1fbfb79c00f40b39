#include "core/rank/lanczos.h"

#include <math.h>
#include <string.h>

#include "core/base/memory.h"

enum { BASIS = 12, SQUARINGS = 44 };

/* When orthogonalising cancels all but this share of a vector, what is left is largely rounding
 * error along the basis, and must be orthogonalised again. */
static const double REORTHOGONALISE_BELOW = 1e-4;

struct small_matrix {
    double at[BASIS][BASIS];
};

struct krylov {
    const struct lanczos_problem *problem;
    double *basis[BASIS + 1];      /* Orthonormal. */
    struct small_matrix projected; /* The matrix in that basis: tridiagonal, and not negative. */
    double leading[BASIS];         /* Its leading eigenvector. */
    unsigned count;
};

/* Pairwise summation. On a regular graph all terms are equal, so the rounding errors of a running
 * sum would all fall the same way and exceed the tolerance. */
// NOLINTNEXTLINE(misc-no-recursion): the depth is the logarithm of the size.
static double dot(const double *a, const double *b, size_t size) {
    size_t half = size / 2;
    if (size > 128) return dot(a, b, half) + dot(a + half, b + half, size - half);
    double sum = 0;
    for (size_t i = 0; i < size; i++) sum += a[i] * b[i];
    return sum;
}

static void add_multiple(double *sum, double factor, const double *vector, size_t size) {
    for (size_t i = 0; i < size; i++) sum[i] += factor * vector[i];
}

double lanczos_normalise(double *vector, size_t size) {
    double length = sqrt(dot(vector, vector, size));
    for (size_t i = 0; length > 0 && i < size; i++) vector[i] /= length;
    return length;
}

/* The power method from the first basis vector, by repeated squaring. Nothing is subtracted, so
 * even the smallest entries are accurate. */
static void find_leading(struct krylov *krylov) {
    struct small_matrix power = krylov->projected;
    for (int squaring = 0; squaring < SQUARINGS; squaring++) {
        struct small_matrix square = {0};
        double largest = 0;
        for (unsigned row = 0; row < krylov->count; row++) {
            for (unsigned column = 0; column < krylov->count; column++) {
                square.at[row][column] = dot(power.at[row], power.at[column], krylov->count);
                largest = fmax(largest, square.at[row][column]);
            }
        }
        for (unsigned row = 0; row < krylov->count && largest > 0; row++) {
            for (unsigned column = 0; column < krylov->count; column++) {
                power.at[row][column] = square.at[row][column] / largest;
            }
        }
    }
    memcpy(krylov->leading, power.at[0], sizeof krylov->leading);
    lanczos_normalise(krylov->leading, krylov->count);
}

static void orthogonalise(const struct krylov *krylov, double *vector) {
    size_t size = krylov->problem->size;
    for (unsigned i = krylov->count; i-- > 0;) {
        add_multiple(vector, -dot(vector, krylov->basis[i], size), krylov->basis[i], size);
    }
}

/* Adds a basis vector, and returns whether the leading vector is now within the tolerance. */
static bool extend(struct krylov *krylov) {
    const struct lanczos_problem *problem = krylov->problem;
    unsigned last = krylov->count++;
    double *next = krylov->basis[last + 1];
    problem->multiply(problem->context, krylov->basis[last], next);
    krylov->projected.at[last][last] = fmax(dot(next, krylov->basis[last], problem->size), 0);
    orthogonalise(krylov, next);
    double remainder = lanczos_normalise(next, problem->size);
    if (remainder < REORTHOGONALISE_BELOW * krylov->projected.at[0][0]) {
        orthogonalise(krylov, next);
        remainder *= lanczos_normalise(next, problem->size);
    }
    find_leading(krylov);
    if (last + 1 < BASIS) {
        krylov->projected.at[last][last + 1] = krylov->projected.at[last + 1][last] = remainder;
    }
    double eigenvalue_at_least = krylov->projected.at[0][0];
    return remainder * krylov->leading[last] <= problem->tolerance * eigenvalue_at_least;
}

static bool run_cycle(struct krylov *krylov, const struct control *control, double *vector) {
    size_t size = krylov->problem->size;
    memcpy(krylov->basis[0], vector, size * sizeof *vector);
    krylov->projected = (struct small_matrix){0};
    krylov->count = 0;
    bool converged = false;
    while (!converged && krylov->count < BASIS && !control_cancelled(control)) {
        converged = extend(krylov);
    }
    memset(vector, 0, size * sizeof *vector);
    for (unsigned i = 0; i < krylov->count; i++) {
        add_multiple(vector, krylov->leading[i], krylov->basis[i], size);
    }
    lanczos_normalise(vector, size);
    return converged;
}

enum status lanczos_solve(const struct lanczos_problem *problem, const struct control *control,
                          double *vector, bool *converged, struct error *err) {
    struct scratch memory = {0};
    struct krylov krylov = {.problem = problem};
    for (unsigned i = 0; i <= BASIS; i++) {
        krylov.basis[i] = SCRATCH_NEW(&memory, double, problem->size);
    }
    enum status st = scratch_status(&memory, err);
    *converged = false;
    for (unsigned products = 0; st == STATUS_OK && !*converged && products < problem->max_products;
         products += BASIS) {
        *converged = run_cycle(&krylov, control, vector);
        st = control_status(control, err);
    }
    scratch_release(&memory);
    return st;
}
