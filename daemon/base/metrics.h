/* Prometheus text. Start a family, then add all of its samples. */
#pragma once

#include "core/base/buffer.h"

struct metrics {
    struct buffer *out;
    const char *family;
};

/* `type` is "counter", "gauge" or "histogram". */
void metrics_family(struct metrics *metrics, const char *name, const char *type, const char *help);

/* `labels` is NULL, or names and values in turn up to a NULL. Values may hold any text. */
void metrics_sample(struct metrics *metrics, const char *const *labels, double value);
#define METRIC_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* A family of one sample without labels. */
void metrics_gauge(struct metrics *metrics, const char *name, const char *help, double value);
void metrics_counter(struct metrics *metrics, const char *name, const char *help, double value);
