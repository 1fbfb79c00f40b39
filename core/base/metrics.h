/* Prometheus text. Start a family, then add all of its samples. */
#pragma once

#include <stdatomic.h>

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

/* A histogram of durations, from 50 microseconds to a minute. Start from {0}. Threads: any. */
enum { LATENCY_BOUNDS = 16 };
struct latencies {
    atomic_uint_least64_t counts[LATENCY_BOUNDS + 1];
    atomic_uint_least64_t total_ns;
};

void latencies_add(struct latencies *latencies, double seconds);

/* The samples of one histogram, in a family of that type. Writes nothing while it is empty. */
void metrics_latencies(struct metrics *metrics, const char *const *labels,
                       const struct latencies *latencies);
