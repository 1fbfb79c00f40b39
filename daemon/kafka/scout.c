#include "daemon/kafka/scout.h"

#include "connectors/system/clock.h"
#include "connectors/system/thread.h"
#include "daemon/kafka/progress.h"

/* Brokers forget the offsets of a group without members, after a week by default. */
static const double report_again_seconds = 3600;

struct scout {
    struct stream_service *stream;
    struct kafka_observer *observer;
    pthread_t thread;
    uint64_t reported_version;
    double reported_at;
};

static void report(struct scout *scout, const struct durable_offsets *offsets) {
    double age = clock_seconds() - scout->reported_at;
    bool moved = offsets->version != scout->reported_version;
    if (offsets->count == 0 ||
        age < (moved ? scout->stream->settings->check_seconds / 2 : report_again_seconds))
        return;
    kafka_observer_report(scout->observer, offsets->items, offsets->count);
    scout->reported_version = offsets->version;
    scout->reported_at = clock_seconds();
}

static void *run(void *argument) {
    struct scout *scout = argument;
    const struct stream_settings *settings = scout->stream->settings;
    struct progress *progress = scout->stream->progress;
    struct durable_offsets before = {0};
    while (progress_begin_survey(progress, settings->check_seconds, &before)) {
        const struct survey *survey = NULL;
        struct error err;
        enum status st = survey_take(scout->observer, settings->topics, &survey, &err);
        progress_end_survey(progress, survey, &err, &before);
        if (st == STATUS_OK) report(scout, &before);
    }
    free(before.items);
    return NULL;
}

enum status scout_start(struct stream_service *stream, struct scout **out, struct error *err) {
    struct scout *scout = mem_zeroed(1, sizeof *scout);
    scout->stream = stream;
    enum status st = kafka_observer_open(&stream->kafka, stream->group,
                                         progress_control(stream->progress), &scout->observer, err);
    if (st == STATUS_OK)
        st = thread_start(&scout->thread, "kafka-scout", THREAD_PROMPT, run, scout, err);
    if (st == STATUS_OK) {
        *out = scout;
        return st;
    }
    kafka_observer_close(scout->observer);
    free(scout);
    return st;
}

void scout_join(struct scout *scout) {
    if (!scout) return;
    pthread_join(scout->thread, NULL);
    kafka_observer_close(scout->observer);
    free(scout);
}
