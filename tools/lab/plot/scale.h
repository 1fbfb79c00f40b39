/* An axis fitted to its values, with round ticks. */
#pragma once

#include "tools/lab/plot/chart.h"

enum { SCALE_MAX_TICKS = 16 };

struct scale {
    bool log;
    double low; /* The ends; their logarithms on a logarithmic axis. */
    double high;
    size_t tick_count;
    struct scale_tick {
        double value;
        char label[32];
    } ticks[SCALE_MAX_TICKS];
};

/* Begin, include each value, then finish. */
struct scale scale_begin(const struct chart_axis *axis);
void scale_include(struct scale *scale, double value);
void scale_finish(struct scale *scale, const struct chart_axis *axis);

bool scale_can_show(const struct scale *scale, double value);

/* From 0 at the low end to 1 at the high end, and never beyond. */
double scale_position(const struct scale *scale, double value);
