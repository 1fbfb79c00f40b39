#include <stdio.h>

#include "core/base/memory.h"
#include "daemon/kafka/progress_state.h"

enum state { CONNECTING, CATCHING_UP, CAUGHT_UP, STALLED, STATE_COUNT };

static const char *const state_names[] = {"connecting", "catching_up", "caught_up", "stalled"};

/* The gravest, or NULL. */
static const char *cause(const struct progress *progress) {
    if (progress->stop.text[0]) return progress->stop.text;
    if (progress->survey_failure.text[0]) return progress->survey_failure.text;
    if (progress->survey && progress->survey->missing.text[0])
        return progress->survey->missing.text;
    return progress->fault.text[0] ? progress->fault.text : NULL;
}

static bool lag_is_known(const struct progress *progress) {
    return progress->survey && progress->durable.count && !progress->survey_failure.text[0];
}

static enum state state(const struct progress *progress) {
    if (!progress->survey && !progress->stop.text[0]) return CONNECTING;
    if (cause(progress)) return STALLED;
    if (!progress->assigned_from) return CONNECTING;
    bool current = progress->verified && !progress->contradicted &&
                   progress_lag(progress, progress->survey) == 0;
    return current ? CAUGHT_UP : CATCHING_UP;
}

void progress_put_status(struct progress *progress, struct json_writer *json) {
    pthread_mutex_lock(&progress->lock);
    json_put_string(json, "state", state_names[state(progress)]);
    if (lag_is_known(progress)) {
        json_put_uint(json, "lag", progress_lag(progress, progress->survey));
    } else {
        json_put_null(json, "lag");
    }
    json_put_string(json, "error", cause(progress));
    json_put_string(json, "warning", progress->split_events ? progress->split_warning.text : NULL);
    json_put_bool(json, "needs_resume", progress->stop.text[0]);
    json_put_uint(json, "partitions", progress->durable.count);
    pthread_mutex_unlock(&progress->lock);
}

static void put_partition(struct metrics *metrics, const struct kafka_offset *offset,
                          int64_t value) {
    char partition[16];
    snprintf(partition, sizeof partition, "%d", offset->partition);
    metrics_sample(metrics, METRIC_LABELS("topic", offset->topic, "partition", partition),
                   (double)value);
}

static void put_partitions(const struct progress *progress, struct metrics *metrics) {
    const struct durable_offsets *durable = &progress->durable;
    metrics_family(metrics, "cairn_kafka_offset", "gauge", "The next offset to read, as stored.");
    for (size_t i = 0; i < durable->count; i++)
        put_partition(metrics, &durable->items[i], durable->items[i].offset);
    metrics_family(metrics, "cairn_kafka_lag", "gauge", "Offsets still to read, as last checked.");
    for (size_t i = 0; i < durable->count; i++) {
        const struct kafka_offset *offset = &durable->items[i];
        const struct kafka_range *range = progress_range(progress, progress->survey, offset);
        if (range) put_partition(metrics, offset, MAX(range->end - offset->offset, 0));
    }
}

void progress_put_metrics(struct progress *progress, struct metrics *metrics) {
    pthread_mutex_lock(&progress->lock);
    metrics_family(metrics, "cairn_kafka_state", "gauge", "1 for the state that ingest is in.");
    enum state now = state(progress);
    for (enum state each = 0; each < STATE_COUNT; each++) {
        metrics_sample(metrics, METRIC_LABELS("state", state_names[each]), each == now);
    }
    metrics_gauge(metrics, "cairn_kafka_needs_resume", "1 while lost offsets have stopped ingest.",
                  progress->stop.text[0] != '\0');
    metrics_counter(metrics, "cairn_kafka_split_events_total",
                    "Events seen on another partition than their user's last.",
                    (double)progress->split_events);
    put_partitions(progress, metrics);
    pthread_mutex_unlock(&progress->lock);
}
