/* The shape of the whole graph. */
#pragma once

#include "core/rank/components.h"
#include "core/rank/paths.h"
#include "core/rank/power_law.h"

enum { DEGREE_BINS = 33 };

struct degrees {
    /* Bin 0 counts the accounts of degree 0, and bin i those from 2^(i-1) to 2^i - 1. */
    uint32_t bins[DEGREE_BINS];
    uint32_t bin_count; /* Up to the last that is not empty. */
    uint32_t median;    /* The lower one. */
    uint32_t max;
    struct power_law fit;
};

struct graph_stats {
    uint32_t accounts;
    uint64_t follows;
    double reciprocity; /* The share of follows that are returned; 0 if there are none. */
    struct components components;
    struct degrees in;
    struct degrees out;
    struct path_lengths paths;
};

/* The same graph always gives the same sample of paths. Time and memory O(V + E). */
enum status stats_compute(const struct snapshot *snapshot, const struct control *control,
                          struct graph_stats *out, struct error *err);
