/* The guard on beta: TR's sums converge only while beta times the graph's spectral radius is below
 * 1, so beta is halved until that product is at most 0.5. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"

/* Start from {0}. */
struct beta_guard {
    double radius_bound; /* An upper bound at the last check, only as tight as that needed. */
    uint64_t changes;    /* Follows added or removed since then; the owner adds to it. */
    float *vector;       /* The last estimate of the leading eigenvector, to start from. */
    uint32_t vector_count;
};

void beta_guard_free(struct beta_guard *guard);

/* What beta becomes on a graph of this spectral radius. */
double beta_halved_for(double beta, double radius);

/* Whether enough has changed that the beta in use may no longer be right. */
bool beta_guard_is_due(const struct beta_guard *guard, const struct snapshot *snapshot,
                       double beta);

/* Sets the beta to use in place of `wanted`. Free while beta^2 * follows is at most 0.25, and O(V)
 * while no list is long enough to matter; otherwise
 * a few sweeps of the follows, or more when the product is close to a halving. Memory O(V). */
enum status beta_guard_check(struct beta_guard *guard, const struct snapshot *snapshot,
                             double wanted, const struct control *control, double *out,
                             struct error *err);
