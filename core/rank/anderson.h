/* Anderson acceleration (Walker and Ni 2011) of an iteration x ← g(x) on positive vectors: the next
 * x is the mix of the last few g(x) whose steps g(x) − x cancel best. It removes the slow modes,
 * one to each closed community, that hold plain sweeps back. Time O(V) a step. */
#pragma once

#include "core/base/control.h"
#include "core/base/memory.h"

enum { ANDERSON_DEPTH = 4 };

/* Single precision is enough for differences, since the next step corrects any error in the mix. */
typedef float anderson_lanes __attribute__((vector_size(ANDERSON_DEPTH * sizeof(float))));

struct anderson_history {
    anderson_lanes steps;  /* Differences of successive g(x) − x. */
    anderson_lanes values; /* Differences of successive g(x). */
};

struct anderson_products {
    double gram[ANDERSON_DEPTH][ANDERSON_DEPTH + 1]; /* The last column is against the step. */
};

struct anderson {
    struct anderson_history *history;   /* By element. */
    struct anderson_products *products; /* By piece. */
    size_t count;
    float floor;
    unsigned calls;
};

/* Steps are weighed relative to their element plus `floor`. The caller checks scratch_status(). 32
 * bytes an element. */
struct anderson anderson_create(struct scratch *memory, size_t count, double floor);

/* Replaces g(x), in `values`, with the next x. `steps` is g(x) − x. Zeros stay zero, and positive
 * values stay positive. */
void anderson_mix(struct anderson *anderson, double *values, const double *steps,
                  const struct control *control);
