#include "daemon/kafka/progress_state.h"

#include <math.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"

/* A request's control is a flag, with no way to wake its thread. */
static const double cancel_check_seconds = 0.1;
/* Between surveys after a failure, and while there is a backlog to show. */
static const double hurried_seconds = 1;

struct progress *progress_create(struct config_list topics) {
    struct progress *progress = mem_zeroed(1, sizeof *progress);
    progress->topics = topics;
    progress->control.cancel = &progress->shutting_down;
    pthread_mutex_init(&progress->lock, NULL);
    clock_cond_init(&progress->changed);
    clock_cond_init(&progress->survey_wanted);
    return progress;
}

void progress_destroy(struct progress *progress) {
    if (!progress) return;
    shared_release(progress->survey);
    free(progress->durable.items);
    pthread_cond_destroy(&progress->changed);
    pthread_cond_destroy(&progress->survey_wanted);
    pthread_mutex_destroy(&progress->lock);
    free(progress);
}

static void announce_and_unlock(struct progress *progress) {
    pthread_cond_broadcast(&progress->changed);
    pthread_mutex_unlock(&progress->lock);
}

void progress_shut_down(struct progress *progress) {
    pthread_mutex_lock(&progress->lock);
    progress->shutting_down = true;
    if (progress->consumer) kafka_consumer_wake(progress->consumer);
    pthread_cond_signal(&progress->survey_wanted);
    announce_and_unlock(progress);
}

const struct control *progress_control(const struct progress *progress) {
    return &progress->control;
}

static enum status await_change(struct progress *progress, const struct control *control,
                                struct error *err) {
    TRY(control_status(&progress->control, err));
    TRY(control_status(control, err));
    double patience = control == &progress->control ? INFINITY : cancel_check_seconds;
    clock_cond_wait(&progress->changed, &progress->lock, clock_seconds() + patience);
    return STATUS_OK;
}

static enum status fail_if_set(const struct error *cause, struct error *err) {
    if (!cause->text[0]) return STATUS_OK;
    return error_set(err, STATUS_BUSY, "Kafka: %s", cause->text);
}

static uint64_t want_survey(struct progress *progress) {
    pthread_cond_signal(&progress->survey_wanted);
    return progress->surveys_wanted = progress->surveys_begun + 1;
}

static enum status await_survey(struct progress *progress, const struct control *control,
                                const struct survey **out, struct error *err) {
    uint64_t ticket = want_survey(progress);
    while (progress->surveys_ended < ticket) TRY(await_change(progress, control, err));
    TRY(fail_if_set(&progress->survey_failure, err));
    *out = shared_retain(progress->survey);
    return STATUS_OK;
}

enum status progress_survey(struct progress *progress, const struct control *control,
                            const struct survey **out, struct error *err) {
    pthread_mutex_lock(&progress->lock);
    enum status st = await_survey(progress, control, out, err);
    pthread_mutex_unlock(&progress->lock);
    return st;
}

const struct kafka_range *progress_range(const struct progress *progress,
                                         const struct survey *survey,
                                         const struct kafka_offset *offset) {
    for (size_t i = 0; i < survey->topic_count; i++) {
        const struct survey_topic *topic = &survey->topics[i];
        if (progress->topics.items[i] != offset->topic) continue;
        return (size_t)offset->partition < topic->partition_count
                   ? &topic->ranges[offset->partition]
                   : NULL;
    }
    return NULL;
}

uint64_t progress_lag(const struct progress *progress, const struct survey *survey) {
    uint64_t lag = 0;
    for (size_t i = 0; i < progress->durable.count; i++) {
        const struct kafka_offset *offset = &progress->durable.items[i];
        const struct kafka_range *range = progress_range(progress, survey, offset);
        if (range && range->end > offset->offset) lag += (uint64_t)(range->end - offset->offset);
    }
    return lag;
}

static enum status await_ends(struct progress *progress, const struct survey *goal,
                              const struct control *control, struct error *err) {
    uint64_t faults_before = progress->fault_count;
    for (;;) {
        TRY(fail_if_set(&progress->stop, err));
        if (progress->verified && !progress->contradicted && progress_lag(progress, goal) == 0) {
            return fail_if_set(&progress->survey->missing, err);
        }
        TRY(fail_if_set(&progress->survey_failure, err));
        /* An earlier fault may be over by now. If it is not, it will soon come again. */
        if (progress->fault_count > faults_before) TRY(fail_if_set(&progress->fault, err));
        TRY(await_change(progress, control, err));
    }
}

enum status progress_catch_up(struct progress *progress, const struct control *control,
                              struct error *err) {
    const struct survey *goal = NULL;
    pthread_mutex_lock(&progress->lock);
    enum status st = await_survey(progress, control, &goal, err);
    if (st == STATUS_OK) st = await_ends(progress, goal, control, err);
    pthread_mutex_unlock(&progress->lock);
    shared_release(goal);
    return st;
}

void progress_set_stop(struct progress *progress, const char *reason) {
    pthread_mutex_lock(&progress->lock);
    progress->stop.text[0] = '\0';
    if (reason) {
        error_format(&progress->stop, "%s; ingest has stopped until you run `cairn resume`",
                     reason);
        log_error("Kafka: %s", progress->stop.text);
    }
    announce_and_unlock(progress);
}

bool progress_is_stopped(struct progress *progress) {
    pthread_mutex_lock(&progress->lock);
    bool stopped = progress->stop.text[0];
    pthread_mutex_unlock(&progress->lock);
    return stopped;
}

static void copy_offsets(struct durable_offsets *to, const struct kafka_offset *items,
                         size_t count) {
    to->items = mem_resize(to->items, count, sizeof *items);
    to->count = count;
    if (count) memcpy(to->items, items, count * sizeof *items);
}

bool progress_begin_survey(struct progress *progress, double interval_seconds,
                           struct durable_offsets *before) {
    pthread_mutex_lock(&progress->lock);
    bool troubled =
        progress->survey_failure.text[0] || (progress->survey && progress->survey->missing.text[0]);
    double due = progress->survey_ended_at +
                 (troubled ? fmin(interval_seconds, hurried_seconds) : interval_seconds);
    while (!progress->shutting_down && progress->surveys_wanted <= progress->surveys_begun &&
           clock_seconds() < due) {
        clock_cond_wait(&progress->survey_wanted, &progress->lock, due);
    }
    progress->surveys_begun++;
    copy_offsets(before, progress->durable.items, progress->durable.count);
    before->assignment = progress->durable.assignment;
    before->version = progress->durable.version;
    pthread_mutex_unlock(&progress->lock);
    return !progress->shutting_down;
}

static bool same_layout(const struct survey *a, const struct survey *b) {
    for (size_t i = 0; i < a->topic_count; i++) {
        if (a->topics[i].partition_count != b->topics[i].partition_count) return false;
    }
    return strcmp(a->cluster.string, b->cluster.string) == 0;
}

/* Ends are compared with offsets from before the survey: later ones may rightly be past them. */
static bool contradicts(const struct progress *progress, const struct survey *survey,
                        const struct durable_offsets *before) {
    if (!same_layout(progress->assigned_from, survey)) return true;
    for (size_t i = 0; before->assignment == progress->durable.assignment && i < before->count;
         i++) {
        const struct kafka_range *range = progress_range(progress, survey, &before->items[i]);
        if (range && range->end < before->items[i].offset) return true;
    }
    return false;
}

static void check_assignment(struct progress *progress, const struct durable_offsets *before) {
    if (!progress->assigned_from || !contradicts(progress, progress->survey, before)) return;
    progress->contradicted = true;
    if (progress->consumer) kafka_consumer_wake(progress->consumer);
}

/* Logs only changes, since an outage fails every survey. */
static void log_survey(const struct progress *progress, const struct survey *survey,
                       const struct error *failure) {
    bool was_failing = progress->survey_failure.text[0];
    if (!survey) {
        if (!was_failing && !progress->shutting_down) log_warning("Kafka: %s", failure->text);
        return;
    }
    if (was_failing || !progress->survey)
        log_info("Kafka: connected to cluster %s", survey->cluster.string);
    const char *missing_before = progress->survey ? progress->survey->missing.text : "";
    if (survey->missing.text[0] && strcmp(survey->missing.text, missing_before) != 0) {
        log_warning("Kafka: %s; waiting for it", survey->missing.text);
    }
}

void progress_end_survey(struct progress *progress, const struct survey *survey,
                         const struct error *failure, const struct durable_offsets *before) {
    pthread_mutex_lock(&progress->lock);
    log_survey(progress, survey, failure);
    progress->surveys_ended = progress->surveys_begun;
    progress->survey_ended_at = clock_seconds();
    error_format(&progress->survey_failure, "%s", survey ? "" : failure->text);
    if (survey) {
        shared_release(progress->survey);
        progress->survey = survey;
        check_assignment(progress, before);
    }
    announce_and_unlock(progress);
}

void progress_sleep(struct progress *progress, double seconds) {
    double until = clock_seconds() + seconds;
    pthread_mutex_lock(&progress->lock);
    while (!progress->shutting_down && !progress->contradicted && clock_seconds() < until) {
        clock_cond_wait(&progress->changed, &progress->lock, until);
    }
    pthread_mutex_unlock(&progress->lock);
}

void progress_await_resume(struct progress *progress) {
    pthread_mutex_lock(&progress->lock);
    while (!progress->shutting_down && progress->stop.text[0]) {
        pthread_cond_wait(&progress->changed, &progress->lock);
    }
    pthread_mutex_unlock(&progress->lock);
}

void progress_begin_assignment(struct progress *progress, const struct survey *survey,
                               const struct kafka_offset *offsets, size_t count,
                               struct kafka_consumer *consumer) {
    pthread_mutex_lock(&progress->lock);
    progress->assigned_from = shared_retain(survey);
    progress->consumer = consumer;
    copy_offsets(&progress->durable, offsets, count);
    progress->durable.assignment++;
    progress->durable.version++;
    progress->contradicted = !same_layout(survey, progress->survey);
    announce_and_unlock(progress);
}

void progress_end_assignment(struct progress *progress) {
    pthread_mutex_lock(&progress->lock);
    shared_release(progress->assigned_from);
    progress->assigned_from = NULL;
    progress->consumer = NULL;
    progress->contradicted = false;
    progress->verified = false;
    announce_and_unlock(progress);
}

bool progress_wants_reassignment(struct progress *progress) {
    pthread_mutex_lock(&progress->lock);
    bool wanted = progress->contradicted || progress->shutting_down;
    pthread_mutex_unlock(&progress->lock);
    return wanted;
}

void progress_advance(struct progress *progress, const int64_t *offsets, bool verified,
                      bool backlog) {
    pthread_mutex_lock(&progress->lock);
    bool moved = false;
    for (size_t i = 0; i < progress->durable.count; i++) {
        moved |= progress->durable.items[i].offset != offsets[i];
        progress->durable.items[i].offset = offsets[i];
    }
    progress->durable.version += moved;
    progress->verified = verified;
    if (moved || (verified && progress_lag(progress, progress->survey) == 0))
        progress->fault.text[0] = '\0';
    if (backlog && clock_seconds() > progress->survey_ended_at + hurried_seconds)
        want_survey(progress);
    announce_and_unlock(progress);
}

void progress_set_fault(struct progress *progress, const char *reason) {
    pthread_mutex_lock(&progress->lock);
    if (strcmp(progress->fault.text, reason) != 0) log_warning("Kafka: %s; trying again", reason);
    error_format(&progress->fault, "%s", reason);
    progress->fault_count++;
    announce_and_unlock(progress);
}

void progress_warn_split(struct progress *progress, const char *warning, uint64_t events) {
    pthread_mutex_lock(&progress->lock);
    if (!progress->split_warning.text[0]) log_warning("Kafka: %s", warning);
    error_format(&progress->split_warning, "%s", warning);
    progress->split_events += events;
    pthread_mutex_unlock(&progress->lock);
}
