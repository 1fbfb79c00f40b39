/* The set of all jobs, for the app; services need only job.h. Threads: any, once started. */
#pragma once

#include "core/base/json_writer.h"
#include "core/base/metrics.h"
#include "core/graph/graph.h"
#include "daemon/jobs/job.h"

/* `released` is called after each turn, when the job has let go of its snapshot. */
struct jobs *jobs_create(struct graph *graph, unsigned threads, void (*released)(void *context),
                         void *context);
enum status jobs_start(struct jobs *jobs, struct error *err);

/* Cancels turns in progress, waits for them, and lets each job save. Both accept NULL. */
void jobs_stop(struct jobs *jobs);
void jobs_destroy(struct jobs *jobs);

/* The graph has reached this seq. */
void jobs_notify(struct jobs *jobs, uint64_t seq);

/* A snapshot was published with no new event. Jobs that keep an older one move on to it. */
void jobs_notify_relocation(struct jobs *jobs);

/* Turns off the jobs with these names, after any turn in progress, and all others on. */
void jobs_turn_off(struct jobs *jobs, const char *const *names, size_t count);

/* Blocks until the jobs of these parts reflect `seq`, making them run without rest. Jobs that are
 * off are passed over. If one is skipped for lack of memory, the rest are still brought up to date,
 * and the result is STATUS_NO_MEMORY. */
enum status jobs_sync(struct jobs *jobs, unsigned parts, uint64_t seq,
                      const struct control *control, struct error *err);

void jobs_put_status(struct jobs *jobs, struct json_writer *json);
void jobs_put_metrics(struct jobs *jobs, struct metrics *metrics);
