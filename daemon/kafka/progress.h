/* Where the reader, the scout and requests meet: what is durable, what the brokers hold, and what
 * is wrong. Threads: any, unless a group of functions names one. */
#pragma once

#include "connectors/kafka/consumer.h"
#include "core/base/control.h"
#include "core/base/json_writer.h"
#include "core/base/metrics.h"
#include "daemon/kafka/survey.h"

struct progress;

struct progress *progress_create(struct config_list topics);
void progress_destroy(struct progress *progress);

/* Ends every wait, now and later, and cancels the control. */
void progress_shut_down(struct progress *progress);
const struct control *progress_control(const struct progress *progress);

/* A survey that began after the call, for the caller to release, or that survey's failure. */
enum status progress_survey(struct progress *progress, const struct control *control,
                            const struct survey **out, struct error *err);

/* Waits until all that Kafka held at the call is durable. Fails with whatever prevents that. */
enum status progress_catch_up(struct progress *progress, const struct control *control,
                              struct error *err);

/* Why ingest has stopped until an operator resumes it; NULL lifts that. */
void progress_set_stop(struct progress *progress, const char *reason);
bool progress_is_stopped(struct progress *progress);

/* Members of the status's open "kafka" object. */
void progress_put_status(struct progress *progress, struct json_writer *json);
void progress_put_metrics(struct progress *progress, struct metrics *metrics);

/* For the scout. */

/* The durable offsets of one assignment: the partitions of every topic that exists, in order. */
struct durable_offsets {
    struct kafka_offset *items;
    size_t count;
    uint64_t assignment;
    uint64_t version; /* Changes when any of the above does. */
};

/* Sleeps until a survey is wanted or due; false at shutdown. It updates `before`, which starts from
 * {0}, and whose items the caller frees. */
bool progress_begin_survey(struct progress *progress, double interval_seconds,
                           struct durable_offsets *before);
/* Takes over the survey. Without one, `failure` says why. */
void progress_end_survey(struct progress *progress, const struct survey *survey,
                         const struct error *failure, const struct durable_offsets *before);

/* For the reader. */

/* Both return early at shutdown, and the first also when the assignment is contradicted. */
void progress_sleep(struct progress *progress, double seconds);
void progress_await_resume(struct progress *progress);

/* The consumer is woken when it should be replaced, so end the assignment before closing it. It is
 * NULL if no topic exists. */
void progress_begin_assignment(struct progress *progress, const struct survey *survey,
                               const struct kafka_offset *offsets, size_t count,
                               struct kafka_consumer *consumer);
void progress_end_assignment(struct progress *progress);
/* Whether a survey has contradicted the assignment, or the daemon is stopping. */
bool progress_wants_reassignment(struct progress *progress);

/* `offsets` are durable, in the assignment's order. `verified`: every log has proved to be the one
 * that was read before. `backlog`: more was waiting. */
void progress_advance(struct progress *progress, const int64_t *offsets, bool verified,
                      bool backlog);
/* A failure that the reader will try again after. */
void progress_set_fault(struct progress *progress, const char *reason);
/* One user's events came on two partitions. */
void progress_warn_split(struct progress *progress, const char *warning, uint64_t events);
