#include "daemon/kafka/progress.h"

#include <math.h>
#include <stdio.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"

/* A request's control is a flag, with no way to wake its thread. */
static const double cancel_check_seconds = 0.1;
/* The time between polls while something is wrong or there is a backlog to show, and when the
 * consumer or a sync cannot go on without one. */
static const double hurried_seconds = 1;
static const double urgent_seconds = 0.2;
/* The time between commits of unchanged offsets, which brokers forget after a week by default, and
 * between commits to a group that has refused them. */
static const double recommit_seconds = 3600;
static const double refused_commit_seconds = 60;

struct resume_request {
    enum resume_from from;
    struct json_writer *moves;
    struct error *err;
    enum status status;
};

/* What the status says, worked out from the metadata and the report. Texts are empty for none. */
struct kafka_health {
    struct error error;
    struct error lost_deletes; /* The three kinds of warning, gravest first. */
    struct error missing_topic;
    struct error group_refusal;
};

struct kafka_progress {
    const struct broker_settings *settings;
    struct kafka_fetcher *fetcher;
    atomic_bool shutting_down;
    struct control control;
    pthread_mutex_t resume_lock; /* One resume at a time. Taken before `lock`. */

    /* Guards the rest. Static functions that take a struct kafka_progress need it held. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pthread_cond_t poll_sooner;
    const struct kafka_metadata *polled;   /* The last poll, which may have failed; or NULL. */
    const struct kafka_metadata *metadata; /* The last that succeeded; or NULL. */
    double polled_at;                      /* When the last ended. */
    double poll_due_at;
    double requested_at;                  /* A request wants a poll that begins after this. */
    const struct consumer_report *report; /* Never NULL. */
    struct error write_failure;
    struct kafka_health health;
    struct resume_request *resume; /* NULL again once the consumer has served it. */
};

struct kafka_progress *progress_create(const struct broker_settings *settings,
                                       struct kafka_fetcher *fetcher) {
    struct consumer_report *empty = mem_zeroed(1, sizeof *empty);
    shared_init(&empty->shared, free);
    struct kafka_progress *progress = mem_alloc(sizeof *progress);
    *progress = (struct kafka_progress){.settings = settings,
                                        .fetcher = fetcher,
                                        .control.cancel = &progress->shutting_down,
                                        .resume_lock = PTHREAD_MUTEX_INITIALIZER,
                                        .lock = PTHREAD_MUTEX_INITIALIZER,
                                        .report = empty};
    clock_cond_init(&progress->changed);
    clock_cond_init(&progress->poll_sooner);
    return progress;
}

void progress_destroy(struct kafka_progress *progress) {
    if (!progress) return;
    shared_release(progress->polled);
    shared_release(progress->metadata);
    shared_release(progress->report);
    pthread_cond_destroy(&progress->changed);
    pthread_cond_destroy(&progress->poll_sooner);
    free(progress);
}

void progress_shut_down(struct kafka_progress *progress) {
    pthread_mutex_lock(&progress->lock);
    progress->shutting_down = true;
    pthread_cond_signal(&progress->poll_sooner);
    pthread_cond_broadcast(&progress->changed);
    pthread_mutex_unlock(&progress->lock);
    kafka_fetcher_wake(progress->fetcher);
}

const struct control *progress_control(const struct kafka_progress *progress) {
    return &progress->control;
}

/* Health. */

static const struct kafka_watermarks *watermarks(const struct kafka_metadata *metadata,
                                                 const struct partition_report *partition) {
    return metadata ? kafka_metadata_watermarks(metadata, partition->topic, partition->number)
                    : NULL;
}

static int64_t lag_of(const struct partition_report *partition,
                      const struct kafka_watermarks *marks) {
    return MAX(marks->end - MAX(partition->offset.next, marks->begin), 0);
}

/* A topic that was never read may be missing, as long as another exists: a table has no topic until
 * its first change. Any other trouble with a topic is an error. Returns the first, or NULL. */
static const struct error *topic_error(const struct kafka_metadata *metadata,
                                       const struct consumer_report *report) {
    bool any_exists = false;
    for (size_t t = 0; t < metadata->topic_count; t++) {
        const struct kafka_topic_metadata *topic = &metadata->topics[t];
        if (topic->error.text[0] && !topic->missing) return &topic->error;
        any_exists |= !topic->missing;
    }
    for (size_t i = 0; i < report->count; i++) {
        const struct kafka_topic_metadata *topic = &metadata->topics[report->partitions[i].topic];
        if (topic->missing && report->partitions[i].offset.next > 0) return &topic->error;
    }
    return any_exists ? NULL : &metadata->topics[0].error;
}

static void find_warnings(const struct kafka_progress *progress, struct kafka_health *health) {
    const struct kafka_metadata *metadata = progress->metadata;
    for (size_t i = 0; i < progress->report->count && !health->lost_deletes.text[0]; i++) {
        const struct partition_report *partition = &progress->report->partitions[i];
        const struct kafka_topic_metadata *topic = &metadata->topics[partition->topic];
        if (partition->offset.hole_age_ms <= topic->tombstone_ms) continue;
        error_format(&health->lost_deletes,
                     "deletes may have been missed: topic %s went unread for longer than %s, and "
                     "some of its offsets are gone; rebuild in an empty store, or accept this "
                     "with `cairn resume`",
                     progress->settings->topics.items[partition->topic],
                     topic->config_known ? "its delete.retention.ms"
                                         : "a compacted topic keeps them by default (cairn may not "
                                           "read its configuration)");
    }
    for (size_t t = 0; t < metadata->topic_count && !health->missing_topic.text[0]; t++) {
        const struct kafka_topic_metadata *topic = &metadata->topics[t];
        if (topic->missing && strcmp(topic->error.text, health->error.text) != 0)
            error_format(&health->missing_topic, "%s yet", topic->error.text);
    }
    if (metadata->group_refused) {
        error_format(&health->group_refusal,
                     "the brokers refuse the consumer group, so lag tools will not show this "
                     "daemon; grant Read on the group, or set librdkafka.group.id");
    }
}

static void log_if_new(const struct error *before, const struct error *now) {
    if (now->text[0] && strcmp(before->text, now->text) != 0) log_warning("Kafka: %s", now->text);
}

static double poll_due_at(const struct kafka_progress *progress) {
    if (!progress->polled || progress->requested_at > progress->polled->began_at) return 0;
    double interval = progress->settings->check_seconds;
    const struct kafka_health *health = &progress->health;
    if ((health->error.text[0] && !progress->report->stop.text[0]) ||
        health->missing_topic.text[0] || progress->report->backlog)
        interval = fmin(interval, hurried_seconds);
    if (progress->report->wanted_at > progress->polled->began_at)
        interval = fmin(interval, urgent_seconds);
    return progress->polled_at + interval;
}

/* Follows every change of the metadata or the report. It logs what is new, and wakes who waits. */
static void update_health(struct kafka_progress *progress) {
    const struct consumer_report *report = progress->report;
    const struct error *const causes[] = {
        &progress->write_failure, progress->polled ? &progress->polled->failure : NULL,
        progress->metadata ? topic_error(progress->metadata, report) : NULL, &report->fault};
    struct kafka_health health = {0};
    if (report->stop.text[0]) {
        error_format(&health.error, "%s; ingest has stopped until you run `cairn resume`",
                     report->stop.text);
        if (strcmp(progress->health.error.text, health.error.text) != 0)
            log_error("Kafka: %s", health.error.text);
        progress->health.error = health.error;
    }
    for (size_t i = 0; i < COUNT_OF(causes) && !health.error.text[0]; i++) {
        if (causes[i]) health.error = *causes[i];
    }
    if (progress->metadata) find_warnings(progress, &health);
    if (!progress->shutting_down) {
        /* An outage is worded anew by each failed connection, and is logged once, by the poller. */
        if (!causes[1] || strcmp(causes[1]->text, health.error.text) != 0)
            log_if_new(&progress->health.error, &health.error);
        log_if_new(&progress->health.lost_deletes, &health.lost_deletes);
        log_if_new(&progress->health.missing_topic, &health.missing_topic);
        log_if_new(&progress->health.group_refusal, &health.group_refusal);
    }
    progress->health = health;
    if (poll_due_at(progress) < progress->poll_due_at) pthread_cond_signal(&progress->poll_sooner);
    pthread_cond_broadcast(&progress->changed);
}

/* Whether every partition that can be read has reached the goal's watermarks. */
static bool has_reached(const struct kafka_progress *progress, const struct kafka_metadata *goal) {
    for (size_t i = 0; i < progress->report->count; i++) {
        const struct partition_report *partition = &progress->report->partitions[i];
        const struct kafka_watermarks *marks = watermarks(goal, partition);
        if (partition->faulty || !marks || !watermarks(progress->metadata, partition)) continue;
        if (partition->state != PARTITION_READING || lag_of(partition, marks)) return false;
    }
    return true;
}

/* The threads. */

void progress_publish(void *context, const struct consumer_report *report, const char *failure) {
    struct kafka_progress *progress = context;
    pthread_mutex_lock(&progress->lock);
    error_format(&progress->write_failure, "%s", report ? "" : failure);
    if (report) {
        log_if_new(&progress->report->split_warning, &report->split_warning);
        shared_release(progress->report);
        progress->report = report;
    }
    update_health(progress);
    pthread_mutex_unlock(&progress->lock);
}

void progress_run_consumer(struct kafka_progress *progress, struct consumer *consumer) {
    const struct kafka_metadata *seen = NULL;
    kafka_fetcher_wake(progress->fetcher); /* The first step reports what was stored. */
    for (bool running = true; running;) {
        pthread_mutex_lock(&progress->lock);
        running = !progress->shutting_down;
        struct resume_request *request = progress->resume;
        const struct kafka_metadata *polled = shared_retain(progress->polled);
        const struct kafka_metadata *metadata = request ? shared_retain(progress->metadata) : NULL;
        pthread_mutex_unlock(&progress->lock);
        if (request) {
            request->status =
                consumer_resume(consumer, metadata, request->from, request->moves, request->err);
            shared_release(metadata);
            pthread_mutex_lock(&progress->lock);
            progress->resume = NULL;
            pthread_cond_broadcast(&progress->changed);
            pthread_mutex_unlock(&progress->lock);
        }
        if (running) consumer_step(consumer, polled != seen ? polled : NULL);
        shared_release(seen);
        seen = polled;
    }
    shared_release(seen);
}

void progress_run_poller(struct kafka_progress *progress, struct kafka_cluster *cluster) {
    int64_t committed_sum = -1;
    double committed_at = -INFINITY;
    pthread_mutex_lock(&progress->lock);
    while (!progress->shutting_down) {
        progress->poll_due_at = poll_due_at(progress);
        if (clock_seconds() < progress->poll_due_at) {
            clock_cond_wait(&progress->poll_sooner, &progress->lock, progress->poll_due_at);
            continue;
        }
        pthread_mutex_unlock(&progress->lock);
        const struct kafka_metadata *polled = kafka_cluster_poll(cluster);
        pthread_mutex_lock(&progress->lock);

        bool failed = polled->failure.text[0];
        if (!progress->shutting_down &&
            (!progress->polled || failed != (progress->polled != progress->metadata))) {
            if (failed) log_warning("Kafka: %s", polled->failure.text);
            if (!failed) log_info("Kafka: connected to cluster %s", polled->cluster.string);
        }
        shared_release(progress->polled);
        progress->polled = polled;
        progress->polled_at = clock_seconds();
        if (!failed) {
            shared_release(progress->metadata);
            progress->metadata = shared_retain(polled);
        }
        update_health(progress);
        kafka_fetcher_wake(progress->fetcher);

        /* Tells the consumer group how far ingest has come. The commit does not block. */
        const struct consumer_report *report = progress->report;
        int64_t sum = 0;
        for (size_t i = 0; i < report->count; i++) sum += report->partitions[i].offset.next + 2;
        double pause =
            sum != committed_sum ? progress->settings->check_seconds / 2 : recommit_seconds;
        if (polled->group_refused) pause = refused_commit_seconds;
        if (failed || report->count == 0 || progress->polled_at < committed_at + pause) continue;
        for (size_t i = 0; i < report->count; i++) {
            const struct partition_report *partition = &report->partitions[i];
            if (!watermarks(polled, partition) || partition->offset.next < 0) continue;
            kafka_cluster_add_offset(cluster, partition->topic, (int32_t)partition->number,
                                     partition->offset.next);
        }
        kafka_cluster_commit(cluster);
        committed_sum = sum;
        committed_at = progress->polled_at;
    }
    pthread_mutex_unlock(&progress->lock);
}

/* Requests. */

/* Lets go of the lock meanwhile, as do the other waits. */
static enum status await_change(struct kafka_progress *progress, const struct control *control,
                                struct error *err) {
    TRY(control_status(&progress->control, err));
    TRY(control_status(control, err));
    clock_cond_wait(&progress->changed, &progress->lock, clock_seconds() + cancel_check_seconds);
    return STATUS_OK;
}

static enum status fail_with(const struct error *cause, struct error *err) {
    if (!cause || !cause->text[0]) return STATUS_OK;
    return error_set(err, STATUS_BUSY, "Kafka: %s", cause->text);
}

/* On success, progress->metadata began after the call. */
static enum status await_poll(struct kafka_progress *progress, const struct control *control,
                              struct error *err) {
    double now = progress->requested_at = clock_seconds();
    pthread_cond_signal(&progress->poll_sooner);
    while (!progress->polled || progress->polled->began_at < now)
        TRY(await_change(progress, control, err));
    return fail_with(&progress->polled->failure, err);
}

static enum status await_goal(struct kafka_progress *progress, const struct kafka_metadata *goal,
                              const struct control *control, struct error *err) {
    while (progress->report->checked_at < goal->began_at || !has_reached(progress, goal)) {
        if (progress->report->stop.text[0] || progress->write_failure.text[0] ||
            progress->polled->failure.text[0])
            return fail_with(&progress->health.error, err);
        TRY(await_change(progress, control, err));
    }
    TRY(fail_with(&progress->health.error, err));
    return fail_with(topic_error(goal, progress->report), err);
}

enum status progress_catch_up(struct kafka_progress *progress, double patience_seconds,
                              const struct control *control, struct error *err) {
    double deadline = INFINITY;
    enum status st;
    pthread_mutex_lock(&progress->lock);
    while ((st = await_poll(progress, control, err)) == STATUS_OK) {
        const struct kafka_metadata *goal = shared_retain(progress->metadata);
        st = await_goal(progress, goal, control, err);
        shared_release(goal);
        /* The fault may be an old one that is being retried just now, or a change of leader. */
        deadline = fmin(deadline, clock_seconds() + patience_seconds);
        if (st != STATUS_BUSY || progress->report->stop.text[0] || clock_seconds() >= deadline)
            break;
        double until = clock_seconds() + urgent_seconds;
        while (clock_seconds() < until) clock_cond_wait(&progress->changed, &progress->lock, until);
    }
    pthread_mutex_unlock(&progress->lock);
    return st;
}

enum status progress_resume(struct kafka_progress *progress, enum resume_from from,
                            const struct control *control, struct json_writer *json,
                            struct error *err) {
    pthread_mutex_lock(&progress->resume_lock);
    pthread_mutex_lock(&progress->lock);
    struct error cause = progress->report->stop;
    if (!cause.text[0]) cause = progress->health.lost_deletes;
    enum status st = cause.text[0] ? await_poll(progress, control, err) : STATUS_INVALID;
    if (st == STATUS_OK) st = control_status(&progress->control, err);
    if (st == STATUS_OK) {
        json_open_object(json, NULL);
        json_put_string(json, "cause", cause.text);
        json_open_array(json, "items");
        struct resume_request request = {from, json, err, STATUS_OK};
        progress->resume = &request;
        kafka_fetcher_wake(progress->fetcher);
        while (progress->resume) pthread_cond_wait(&progress->changed, &progress->lock);
        json_close_array(json);
        json_close_object(json);
        st = request.status;
    }
    pthread_mutex_unlock(&progress->lock);
    pthread_mutex_unlock(&progress->resume_lock);
    return st;
}

/* The status and the metrics. */

enum ingest_state { CONNECTING, CATCHING_UP, CAUGHT_UP, STALLED, INGEST_STATE_COUNT };

static const char *const state_names[] = {"connecting", "catching_up", "caught_up", "stalled"};

static enum ingest_state ingest_state(const struct kafka_progress *progress) {
    if (!progress->metadata && !progress->report->stop.text[0]) return CONNECTING;
    if (progress->health.error.text[0]) return STALLED;
    if (progress->report->checked_at <= progress->report->wanted_at) return CONNECTING;
    return has_reached(progress, progress->metadata) ? CAUGHT_UP : CATCHING_UP;
}

void progress_put_status(struct kafka_progress *progress, struct json_writer *json) {
    pthread_mutex_lock(&progress->lock);
    const struct consumer_report *report = progress->report;
    const struct kafka_health *health = &progress->health;
    json_put_string(json, "state", state_names[ingest_state(progress)]);
    int64_t lag = 0;
    size_t measured = 0;
    size_t partitions = 0;
    for (size_t i = 0; i < report->count; i++) {
        const struct partition_report *partition = &report->partitions[i];
        const struct kafka_watermarks *marks = watermarks(progress->polled, partition);
        if (marks) lag += lag_of(partition, marks);
        measured += marks != NULL;
        partitions += !progress->metadata || !progress->metadata->topics[partition->topic].missing;
    }
    if (measured) json_put_int(json, "lag", lag);
    if (!measured) json_put_null(json, "lag");
    json_put_string(json, "error", health->error.text[0] ? health->error.text : NULL);

    const struct error *const warnings[] = {&health->lost_deletes, &report->split_warning,
                                            &health->missing_topic, &health->group_refusal};
    struct buffer all = {0};
    for (size_t i = 0; i < COUNT_OF(warnings); i++) {
        if (warnings[i]->text[0])
            buffer_printf(&all, "%s%s", all.length ? ". " : "", warnings[i]->text);
    }
    json_put_string(json, "warning", all.length ? buffer_string(&all) : NULL);
    buffer_free(&all);
    json_put_bool(json, "needs_resume", report->stop.text[0]);
    json_put_uint(json, "partitions", partitions);
    pthread_mutex_unlock(&progress->lock);
}

static void put_partitions(const struct kafka_progress *progress, bool lag,
                           struct metrics *metrics) {
    for (size_t i = 0; i < progress->report->count; i++) {
        const struct partition_report *partition = &progress->report->partitions[i];
        const struct kafka_watermarks *marks = watermarks(progress->metadata, partition);
        if (lag ? !marks : partition->offset.next == OFFSET_UNCHOSEN) continue;
        char number[24];
        snprintf(number, sizeof number, "%zu", partition->number);
        const char *topic = progress->settings->topics.items[partition->topic];
        metrics_sample(metrics, METRIC_LABELS("topic", topic, "partition", number),
                       (double)(lag ? lag_of(partition, marks) : partition->offset.next));
    }
}

void progress_put_metrics(struct kafka_progress *progress, struct metrics *metrics) {
    pthread_mutex_lock(&progress->lock);
    metrics_family(metrics, "cairn_kafka_state", "gauge", "1 for the state that ingest is in.");
    enum ingest_state now = ingest_state(progress);
    for (enum ingest_state each = 0; each < INGEST_STATE_COUNT; each++)
        metrics_sample(metrics, METRIC_LABELS("state", state_names[each]), each == now);
    metrics_gauge(metrics, "cairn_kafka_needs_resume", "1 while lost offsets have stopped ingest.",
                  progress->report->stop.text[0] != '\0');
    metrics_gauge(metrics, "cairn_kafka_deletes_at_risk",
                  "1 if compaction may have removed tombstones before they were read.",
                  progress->health.lost_deletes.text[0] != '\0');
    metrics_counter(metrics, "cairn_kafka_split_events_total",
                    "Events seen on another partition than their user's last.",
                    (double)progress->report->split_events);
    metrics_family(metrics, "cairn_kafka_offset", "gauge", "The next offset to read, as stored.");
    put_partitions(progress, false, metrics);
    metrics_family(metrics, "cairn_kafka_lag", "gauge", "Offsets still to read, as last checked.");
    put_partitions(progress, true, metrics);
    pthread_mutex_unlock(&progress->lock);
}
