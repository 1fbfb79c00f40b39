#include "core/base/metrics.h"

#include <math.h>

static const double latency_bounds[LATENCY_BOUNDS] = {
    0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01,
    0.025,   0.05,   0.1,     0.25,   1,     2.5,    10,    60,
};

/* The format has no escape for other control characters or for malformed UTF-8, and one such byte
 * would fail the whole scrape. */
static void add_escaped(struct buffer *out, const char *string, bool in_quotes) {
    for (struct text rest = text_of(string); rest.length;) {
        uint32_t code_point = 0;
        size_t size = text_next_character(rest, &code_point);
        if (rest.data[0] == '\n') {
            buffer_add_string(out, "\\n");
        } else if (size == 0 || character_is_control(code_point)) {
            buffer_add_string(out, "\uFFFD");
        } else {
            if (code_point == '\\' || (in_quotes && code_point == '"')) buffer_add_char(out, '\\');
            buffer_append(out, rest.data, size);
        }
        size = MAX(size, 1);
        rest = (struct text){rest.data + size, rest.length - size};
    }
}

void metrics_family(struct metrics *metrics, const char *name, const char *type, const char *help) {
    metrics->family = name;
    buffer_printf(metrics->out, "# HELP %s ", name);
    add_escaped(metrics->out, help, false);
    buffer_printf(metrics->out, "\n# TYPE %s %s\n", name, type);
}

static void add_number(struct buffer *out, double value) {
    if (isnan(value)) {
        buffer_add_string(out, "NaN");
    } else if (isinf(value)) {
        buffer_add_string(out, value > 0 ? "+Inf" : "-Inf");
    } else {
        buffer_printf(out, "%.15g", value);
    }
}

/* `bound` is NULL except for a histogram's bucket. */
static void add_sample(struct metrics *metrics, const char *suffix, const char *const *labels,
                       const double *bound, double value) {
    struct buffer *out = metrics->out;
    buffer_printf(out, "%s%s", metrics->family, suffix);
    char separator = '{';
    for (; labels && labels[0]; labels += 2, separator = ',') {
        buffer_printf(out, "%c%s=\"", separator, labels[0]);
        add_escaped(out, labels[1], true);
        buffer_add_char(out, '"');
    }
    if (bound) {
        buffer_printf(out, "%cle=\"", separator);
        add_number(out, *bound);
        buffer_add_char(out, '"');
    }
    buffer_add_string(out, bound || separator == ',' ? "} " : " ");
    add_number(out, value);
    buffer_add_char(out, '\n');
}

void metrics_sample(struct metrics *metrics, const char *const *labels, double value) {
    add_sample(metrics, "", labels, NULL, value);
}

void metrics_gauge(struct metrics *metrics, const char *name, const char *help, double value) {
    metrics_family(metrics, name, "gauge", help);
    metrics_sample(metrics, NULL, value);
}

void metrics_counter(struct metrics *metrics, const char *name, const char *help, double value) {
    metrics_family(metrics, name, "counter", help);
    metrics_sample(metrics, NULL, value);
}

void latencies_add(struct latencies *latencies, double seconds) {
    size_t bucket = 0;
    while (bucket < LATENCY_BOUNDS && seconds > latency_bounds[bucket]) bucket++;
    atomic_fetch_add(&latencies->counts[bucket], 1);
    atomic_fetch_add(&latencies->total_ns, (uint64_t)(seconds * 1e9));
}

void metrics_latencies(struct metrics *metrics, const char *const *labels,
                       const struct latencies *latencies) {
    uint64_t up_to[LATENCY_BOUNDS + 1];
    uint64_t count = 0;
    for (size_t i = 0; i <= LATENCY_BOUNDS; i++) {
        count += atomic_load(&latencies->counts[i]);
        up_to[i] = count;
    }
    if (count == 0) return;
    for (size_t i = 0; i <= LATENCY_BOUNDS; i++) {
        double bound = i < LATENCY_BOUNDS ? latency_bounds[i] : INFINITY;
        add_sample(metrics, "_bucket", labels, &bound, (double)up_to[i]);
    }
    add_sample(metrics, "_sum", labels, NULL, (double)atomic_load(&latencies->total_ns) * 1e-9);
    add_sample(metrics, "_count", labels, NULL, (double)count);
}
