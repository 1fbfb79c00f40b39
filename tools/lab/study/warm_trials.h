/* The measurements of `cairn study warm-start`. */
#pragma once

#include "core/graph/graph.h"

enum { WARM_MAX_VALUES = 30 };

enum warm_start {
    WARM_PUBLISHED, /* The power method, from the previous vector renormalised. */
    WARM_CAIRN,     /* The daemon's solver. */
    WARM_START_COUNT,
};

struct warm_values {
    double items[WARM_MAX_VALUES]; /* Ascending. */
    size_t count;
};

struct warm_trial {
    double follows_removed;        /* As a share. */
    double cold[WARM_START_COUNT]; /* Passes over the follows that are left. */
    double warm[WARM_START_COUNT];
};

struct warm_study {
    struct warm_values shares; /* Of the accounts, removed. */
    struct warm_values dampings;
    uint32_t repeats;
    uint64_t seed;
    double tolerance;
    uint32_t accounts;
    uint64_t follows;
    struct warm_trial *trials; /* For the caller to free. */
};

/* Fills in the last three members. Each repeat removes the same accounts at every damping. */
enum status warm_study_run(struct warm_study *study, struct graph *graph, struct error *err);

/* The `repeats` trials of one share and damping, by their indexes. */
struct warm_trial *warm_study_cell(const struct warm_study *study, size_t share, size_t damping);

/* 1 − warm/cold, of one trial and as the mean of a cell. */
double warm_acceleration(const struct warm_trial *trial, enum warm_start start);
double warm_mean_acceleration(const struct warm_study *study, size_t share, size_t damping,
                              enum warm_start start);
