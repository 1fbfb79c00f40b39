#include "core/community/f_test.h"

#include <math.h>

enum { MAX_TERMS = 20000 };

static double log_gamma(double x) {
    int sign = 0;
    return lgamma_r(x, &sign); /* lgamma() writes a global. */
}

static double away_from_zero(double x) {
    return fabs(x) < 1e-300 ? 1e-300 : x;
}

/* Term n, from 1, of the incomplete beta function's continued fraction. */
static double fraction_term(double a, double b, double x, int n) {
    int half = n / 2;
    double m = half;
    double above = n % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    return above * x / ((a + n - 1) * (a + n));
}

/* log I_x(a, b) by Lentz's method, which converges quickly for x below the distribution's mean. */
static double log_lower_tail(double a, double b, double x) {
    double fraction = 1;
    double c = 1;
    double d = 0;
    for (int n = 1; n < MAX_TERMS; n++) {
        double term = fraction_term(a, b, x, n);
        d = 1 / away_from_zero(1 + term * d);
        c = away_from_zero(1 + term / c);
        fraction *= c * d;
        if (n % 2 && fabs(c * d - 1) < 1e-13) break;
    }
    double log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    return a * log(x) + b * log1p(-x) - log_beta - log(a * fraction);
}

/* p = I_{1 - ratio}((count - groups) / 2, (groups - 1) / 2). */
double f_test_surprise(double ratio, double groups, double count) {
    double a = (count - groups) / 2;
    double b = (groups - 1) / 2;
    if (1 - ratio < (a + 1) / (a + b + 2)) return -log_lower_tail(a, b, 1 - ratio);
    return -log1p(-exp(log_lower_tail(b, a, ratio)));
}
