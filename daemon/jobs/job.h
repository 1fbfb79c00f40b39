/* Background work that follows the graph. A job has one thread's worth of state: its turns
 * never overlap. It runs when the graph has moved on, rests so as to stay within its share of a
 * processor, and sleeps without a timer when there is nothing to do. A sync overrides the rests. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"
#include "daemon/jobs/memory_budget.h"

struct jobs;
struct job;

/* The parts that POST /v1/sync can wait for, as bits. */
enum sync_part {
    SYNC_EVENTS = 1,
    SYNC_RANK = 2,
    SYNC_RECOMMEND = 4,
    SYNC_COMMUNITIES = 8,
};

struct job_turn {
    const struct snapshot *snapshot; /* The latest. Retain it to keep it past the turn. */
    struct control control;          /* Cancelled at shutdown. */
    bool urgent;                     /* A sync is waiting: leave nothing undone. */
    double changed_at;               /* When the oldest change since the last turn was published. */
    /* Only `light_memory` is reserved. A job that then needs more returns STATUS_BUSY, which is no
     * failure: its next turn waits for `turn_memory`. */
    bool light;
    /* For a job with a `max_age_seconds`: the processor time that this turn should take, and the
     * clock_seconds() by which it should stop even if it has had less. */
    double allowed_seconds;
    double deadline;
    /* Set by a job that stopped early to keep its turns short, so that it gets another even if the
     * graph stays as it is. */
    bool unfinished;
    /* With that, it may give the `changed_at` of the oldest work left, or INFINITY if the result
     * reflects the snapshot and only needs refining. */
    double undone_since;
    bool earns_no_rest; /* Set for a rare long turn that must not delay the next. */
    /* If set above 0, asks for a turn after this long even if nothing has happened by then. */
    double again_seconds;
};

struct job_pace {
    double cpu_share; /* In (0, 1]: the next turn begins t/share after one of t processor seconds
                         began. */
    double interval_seconds; /* The least rest after a turn. */
};

struct job_spec {
    const char *name; /* At most 15 bytes; labels its thread, its metrics and its log lines. */
    unsigned part;    /* Bits of enum sync_part; 0 if no sync waits for it. */
    struct job_pace pace;
    /* If above 0, turns begin often enough to keep the result this fresh, and before other jobs'
     * when the processors are busy. A long turn then shortens the next ones instead of delaying
     * them, unless the job has overdrawn its share by several times this age. */
    double max_age_seconds;
    bool essential;          /* Competes with ingest on equal terms, instead of yielding to it. */
    bool keeps_snapshot;     /* From each turn until the next, to find what changed. */
    bool saves_concurrently; /* `save` reads only what is published, so it may overlap `run`. */
    /* A turn is skipped unless both fit under the memory limit. With neither it always runs. After
     * a load, jobs whose turns take much memory run one at a time, in the order they were added. */
    struct memory_estimate turn_memory; /* The most that a turn takes and then gives back. */
    struct memory_estimate kept_memory; /* What stays between turns. Only its growth must fit. */
    /* Optional. What most turns take. With it they need not wait while other work holds memory. */
    struct memory_estimate light_memory;
    void *context;
    /* Brings the result up to the snapshot and publishes it. Called once after start-up, and then
     * for each new snapshot, so it should return at once when `changed_seq` has not moved. After a
     * failure it is tried again later, and a waiting sync gets the error. */
    enum status (*run)(void *context, struct job_turn *turn, struct error *err);
    /* Optional. Stores the latest result, if that has not been done. Called soon after a turn, but
     * for at most a twentieth of the time (a hundredth while events keep coming), and at shutdown.
     */
    enum status (*save)(void *context, struct error *err);
    /* Optional. Called when the job is skipped or turned off, to free its working state and above
     * all a kept snapshot, which would pin ever more of the old graph. It may run again later. */
    void (*suspend)(void *context);
};

/* Only from a service's open(). The job starts when all services are open, and has stopped before
 * any is closed. Jobs of one sync part are waited for in the order they were added. */
struct job *jobs_add(struct jobs *jobs, struct job_spec spec);

/* Threads: any. */
void job_set_pace(struct job *job, struct job_pace pace);
void job_set_max_age(struct job *job, double seconds);
/* Asks for a turn although the graph has not moved, as when another job's result has. */
void job_wake(struct job *job);
/* The highest seq that a sync has asked for. A result cached on request is good enough under
 * constant ingest, but must be at least this new. */
uint64_t jobs_synced_seq(struct jobs *jobs);
/* Jobs share it with requests that take memory in proportion to the graph. */
struct memory_budget *jobs_memory(struct jobs *jobs);
