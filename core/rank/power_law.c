#include "core/rank/power_law.h"

#include <math.h>

enum { MIN_TAIL_ACCOUNTS = 50, MIN_TAIL_DEGREES = 5, EXACT_TERMS = 8, SEARCH_STEPS = 50 };
static const double MIN_EXPONENT = 1.0001;
static const double MAX_EXPONENT = 20;

/* The first terms, then the Euler-Maclaurin formula. */
double power_law_total(double exponent, double from) {
    double sum = 0;
    for (int i = 0; i < EXACT_TERMS; i++) sum += pow(from + i, -exponent);
    double rest = from + EXACT_TERMS;
    return sum + pow(rest, -exponent) * (rest / (exponent - 1) + 0.5 + exponent / (12 * rest));
}

struct tail {
    const struct degree_count *counts;
    uint32_t count;
    double accounts;
    double mean_log; /* Of their degrees. */
};

static struct tail tail_of(const struct degree_count *counts, uint32_t count) {
    struct tail tail = {.counts = counts, .count = count};
    for (uint32_t i = 0; i < count; i++) {
        tail.accounts += counts[i].accounts;
        tail.mean_log += counts[i].accounts * log(counts[i].degree);
    }
    tail.mean_log /= tail.accounts;
    return tail;
}

static double log_likelihood(const struct tail *tail, double exponent) {
    return -exponent * tail->mean_log - log(power_law_total(exponent, tail->counts[0].degree));
}

/* Ternary search: the likelihood is concave. */
static double likeliest_exponent(const struct tail *tail) {
    double low = MIN_EXPONENT;
    double high = MAX_EXPONENT;
    for (int i = 0; i < SEARCH_STEPS; i++) {
        double third = (high - low) / 3;
        if (log_likelihood(tail, low + third) < log_likelihood(tail, high - third)) {
            low += third;
        } else {
            high -= third;
        }
    }
    return (low + high) / 2;
}

/* Compares the shares of accounts at or above, and just above, each degree that occurs. */
static double distance_to_law(const struct tail *tail, double exponent) {
    double total = power_law_total(exponent, tail->counts[0].degree);
    double left = tail->accounts;
    double distance = 0;
    for (uint32_t i = 0; i < tail->count; i++) {
        double degree = tail->counts[i].degree;
        double expected = power_law_total(exponent, degree) / total;
        distance = fmax(distance, fabs(left / tail->accounts - expected));
        left -= tail->counts[i].accounts;
        expected -= pow(degree, -exponent) / total;
        distance = fmax(distance, fabs(left / tail->accounts - expected));
    }
    return distance;
}

/* Tries starts a tenth apart, which keeps them to about a hundred. */
struct power_law power_law_fit(const struct degree_count *counts, uint32_t count) {
    struct power_law best = {.exponent = NAN, .distance = INFINITY};
    double next_start = 1;
    for (uint32_t first = 0; first + MIN_TAIL_DEGREES <= count; first++) {
        if (counts[first].degree < next_start) continue;
        next_start = 1.1 * counts[first].degree;
        struct tail tail = tail_of(counts + first, count - first);
        if (tail.accounts < MIN_TAIL_ACCOUNTS) break;
        double exponent = likeliest_exponent(&tail);
        double distance = distance_to_law(&tail, exponent);
        if (distance < best.distance) {
            best = (struct power_law){exponent, counts[first].degree, (uint32_t)tail.accounts,
                                      distance};
        }
    }
    return best;
}
