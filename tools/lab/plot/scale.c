#include "tools/lab/plot/scale.h"

#include <math.h>
#include <stdio.h>

enum { WANTED_STEPS = 5, MOST_LOG_STEPS = 7 };

/* Beyond this a range could overflow. */
static const double LARGEST_VALUE = 1e150;

bool scale_can_show(const struct scale *scale, double value) {
    return fabs(value) <= LARGEST_VALUE && (!scale->log || value >= 1 / LARGEST_VALUE);
}

void scale_include(struct scale *scale, double value) {
    if (!scale_can_show(scale, value)) return;
    double place = scale->log ? log10(value) : value;
    scale->low = fmin(scale->low, place);
    scale->high = fmax(scale->high, place);
}

struct scale scale_begin(const struct chart_axis *axis) {
    struct scale scale = {.log = axis->log, .low = INFINITY, .high = -INFINITY};
    if (axis->from_zero) scale_include(&scale, 0);
    if (axis->min < axis->max) {
        scale_include(&scale, axis->min);
        scale_include(&scale, axis->max);
    }
    return scale;
}

static void add_tick(struct scale *scale, double value, bool percent) {
    static const char *const suffixes[] = {"", "k", "M", "G", "T"};
    if (scale->tick_count == SCALE_MAX_TICKS) return;
    struct scale_tick *tick = &scale->ticks[scale->tick_count++];
    tick->value = value;
    double shown = percent ? 100 * value : value;
    size_t suffix = 0;
    for (; !percent && fabs(shown) >= 1000 && fabs(value) < 1e15; suffix++) shown /= 1000;
    snprintf(tick->label, sizeof tick->label, "%.9g%s", shown == 0 ? 0 : shown,
             percent ? "%" : suffixes[suffix]);
}

/* The first of 1, 2 and 5 times a power of ten that is nearly as large. */
static double round_step(double rough) {
    double power = pow(10, floor(log10(rough)));
    double lead = rough / power;
    return power * (lead < 1.4 ? 1 : lead < 2.8 ? 2 : lead < 7 ? 5 : 10);
}

static void finish_linear(struct scale *scale, bool percent) {
    double size = fmax(fabs(scale->low), fabs(scale->high));
    if (size < 1 / LARGEST_VALUE) {
        scale->low = 0;
        scale->high = 1;
    } else if (scale->high - scale->low <= 1e-7 * size) {
        scale->low -= size / 10;
        scale->high += size / 10;
    }
    double step = round_step((scale->high - scale->low) / WANTED_STEPS);
    int64_t first = (int64_t)floor(scale->low / step + 1e-6);
    int64_t last = (int64_t)ceil(scale->high / step - 1e-6);
    for (int64_t i = first; i <= last; i++) add_tick(scale, (double)i * step, percent);
    scale->low = (double)first * step;
    scale->high = (double)last * step;
}

static void finish_log(struct scale *scale, bool percent) {
    int first = (int)floor(scale->low + 1e-9);
    int last = MAX((int)ceil(scale->high - 1e-9), first + 1);
    int stride = (last - first + MOST_LOG_STEPS - 1) / MOST_LOG_STEPS;
    for (int decade = first; decade <= last; decade += stride) {
        add_tick(scale, pow(10, decade), percent);
        if (last - first > 2 || decade == last) continue;
        add_tick(scale, 2 * pow(10, decade), percent);
        add_tick(scale, 5 * pow(10, decade), percent);
    }
    scale->low = first;
    scale->high = last;
}

void scale_finish(struct scale *scale, const struct chart_axis *axis) {
    if (scale->low > scale->high) scale->low = scale->high = 0;
    if (scale->log) {
        finish_log(scale, axis->percent);
    } else {
        finish_linear(scale, axis->percent);
    }
}

double scale_position(const struct scale *scale, double value) {
    if (scale->log && !(value > 0)) return 0;
    double place = scale->log ? log10(value) : value;
    return fmin(fmax((place - scale->low) / (scale->high - scale->low), 0), 1);
}
