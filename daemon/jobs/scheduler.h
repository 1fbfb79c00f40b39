/* The state that the scheduler shares with its reports; private to daemon/jobs. */
#pragma once

#include <pthread.h>

#include "daemon/jobs/jobs.h"

enum { JOBS_MAX = 24 };

/* What a job has been asked to reflect, or does reflect. */
struct demand {
    uint64_t seq;
    uint64_t wakes;
};

static inline bool demand_met(struct demand done, struct demand wanted) {
    return done.seq >= wanted.seq && done.wakes >= wanted.wakes;
}

/* All times are clock_seconds(), and INFINITY means never. */
struct job {
    struct jobs *jobs;
    struct job_spec spec;
    pthread_t thread;
    bool started;
    pthread_cond_t due;
    bool sleeping; /* With nothing to do, so that a new snapshot must wake it. */
    bool outmoded; /* The snapshot that it keeps has been relocated. */

    uint64_t wakes;
    struct demand done;
    struct demand urgent;     /* The most that a waiting sync wants. */
    double behind_since;      /* When the oldest change that it does not reflect was published. */
    double next_behind_since; /* Likewise for changes after the snapshot of the turn in hand. */
    double ended_at;          /* Of the last turn. */
    double turn_seconds;      /* Its processor time. */
    double again_at;
    double save_at;
    double save_rest_until;

    uint64_t turns;
    uint64_t failures;
    double busy_seconds;
    enum status status; /* Of the last turn. */
    struct error error;
};

struct jobs {
    struct graph *graph;
    unsigned threads;
    void (*released)(void *context);
    void *context;
    atomic_bool stopping;

    pthread_mutex_t lock; /* Guards the rest, and every job. */
    pthread_cond_t progressed;
    uint64_t seq;
    uint64_t synced_seq;
    struct job list[JOBS_MAX];
    size_t count;
};
