/* Fits P(k) ∝ k^−exponent to the tail of a distribution of degrees, as Clauset, Shalizi and Newman
 * (2009) do: the exponent by maximum likelihood, and the tail's start where the fit is closest. */
#pragma once

#include <stdint.h>

struct degree_count {
    uint32_t degree;
    uint32_t accounts;
};

struct power_law {
    double exponent;   /* NaN when no tail is long and varied enough to fit. */
    uint32_t from;     /* The tail's smallest degree. */
    uint32_t accounts; /* In the tail. */
    double distance;   /* Kolmogorov-Smirnov, between the tail and the fit. */
};

/* `counts` holds positive degrees, ascending, each with at least one account. */
struct power_law power_law_fit(const struct degree_count *counts, uint32_t count);

/* Σ k^−exponent over k ≥ from (Hurwitz's zeta function), which normalises the law. */
double power_law_total(double exponent, double from);
