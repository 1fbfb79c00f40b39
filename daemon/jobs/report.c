#include <math.h>

#include "connectors/system/clock.h"
#include "daemon/jobs/scheduler.h"

static double stale_seconds(const struct job *job) {
    return fmax(clock_seconds() - job->behind_since, 0);
}

static double turns(const struct job *job) {
    return (double)job->turns;
}

static double failures(const struct job *job) {
    return (double)job->failures;
}

static double busy_seconds(const struct job *job) {
    return job->busy_seconds;
}

void jobs_put_status(struct jobs *jobs, struct json_writer *json) {
    pthread_mutex_lock(&jobs->lock);
    json_open_object(json, "jobs");
    for (const struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
        json_open_object(json, job->spec.name);
        json_put_double(json, "stale_seconds", round(stale_seconds(job) * 1000) / 1000);
        json_put_string(json, "error", job->status == STATUS_OK ? NULL : job->error.text);
        json_close_object(json);
    }
    json_close_object(json);
    pthread_mutex_unlock(&jobs->lock);
}

static const struct {
    const char *name;
    const char *type;
    const char *help;
    double (*value)(const struct job *job);
} families[] = {
    {"cairn_job_stale_seconds", "gauge", "Age of the oldest event that a job does not reflect yet.",
     stale_seconds},
    {"cairn_job_turns_total", "counter", "Turns taken by a background job.", turns},
    {"cairn_job_failures_total", "counter", "Turns that failed.", failures},
    {"cairn_job_cpu_seconds_total", "counter", "Processor time of a job's main thread.",
     busy_seconds},
};

void jobs_put_metrics(struct jobs *jobs, struct metrics *metrics) {
    pthread_mutex_lock(&jobs->lock);
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        metrics_family(metrics, families[i].name, families[i].type, families[i].help);
        for (const struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
            metrics_sample(metrics, METRIC_LABELS("name", job->spec.name), families[i].value(job));
        }
    }
    pthread_mutex_unlock(&jobs->lock);
}
