#include "daemon/jobs/jobs.h"

#include <assert.h>
#include <math.h>
#include <pthread.h>

#include "connectors/system/clock.h"
#include "connectors/system/footprint.h"
#include "connectors/system/log.h"
#include "connectors/system/thread.h"

static const double RETRY_SECONDS = 5;
static const double MEMORY_POLL_SECONDS = 0.05;
static const double SAVE_SHARE = 0.05;
/* While events keep coming, what is stored is only a warm start. */
static const double BUSY_SAVE_SHARE = 0.01;
/* Long enough that a burst of turns is saved once, and no sync in it waits behind a save. */
static const double SAVE_DELAY_SECONDS = 1;
static const double CANCEL_CHECK_SECONDS = 0.1;

enum { JOBS_MAX = 24 };

/* In a bulk load every turn is outdated before it ends, and each job pins a copy of most of the
 * graph. So while follows grow this fast, jobs wait for a pause or a sync, up to a limit. */
enum { LOAD_FOLLOWS = 50000 };
static const double LOAD_SECONDS = 1;
static const double LOAD_WAIT_SECONDS = 300;

/* A change can just miss one turn, and then waits for the next to begin and to end. As shares of a
 * job's maximum age: the time between the beginnings of two turns, and that plus a turn's length.
 * The rest is left for what a turn must still do after its deadline. */
static const double PERIOD_SHARE = 0.35;
static const double PLANNED_SHARE = 0.6;
/* How far ahead of its share such a job may get, in maximum ages. */
static const double CREDIT_AGES = 5;

/* A turn is a rebuild if the graph has grown or shrunk by this share since the job's last. It is
 * large if its memory is this share of the graph's. Large rebuilds wait for those of earlier jobs,
 * and saves for all of them, up to a limit, so that a load's peak is that of one job and not their
 * sum. */
static const double REBUILD_SHARE = 0.25;
static const double LARGE_SHARE = 0.25;
static const struct memory_estimate GRAPH_MEMORY = {
    .per_account = 100, .per_follow = 8, .fixed = 0x1p27};
static const double QUEUE_WAIT_SECONDS = 60;

/* What a job has been asked to reflect, or does reflect. */
struct job_demand {
    uint64_t seq;
    uint64_t wakes;
};

static inline bool demand_met(struct job_demand done, struct job_demand wanted) {
    return done.seq >= wanted.seq && done.wakes >= wanted.wakes;
}

/* All times are clock_seconds(), and INFINITY means never. */
struct job {
    struct jobs *jobs;
    struct job_spec spec;
    pthread_t thread;
    bool started;
    pthread_cond_t due;
    bool sleeping;  /* With nothing to do, so that a new snapshot must wake it. */
    bool relocated; /* The snapshot that it keeps has been relocated. */
    bool running;
    bool needs_full_turn; /* A light one was not enough. */
    bool off;
    unsigned syncs; /* In progress, that cover it. */
    bool suspended; /* It has been told to free its working state, and has not run since. */

    uint64_t kept_bytes;   /* By its estimate, as of the last turn. */
    enum status admission; /* What the memory budget last answered. */
    struct error refusal;
    uint64_t skips;
    double admission_at; /* When to ask again after a refusal. */

    uint64_t wakes;
    struct job_demand done;
    struct job_demand urgent; /* The most that a waiting sync wants. */
    double behind_since;      /* When the oldest change that it does not reflect was published. */
    double next_behind_since; /* When the oldest change after the running turn's snapshot was
                                 published. */
    double began_at;          /* Of the last turn. */
    double ended_at;
    double turn_seconds; /* Its processor time. */
    double paid_at;      /* When the job's share will have covered all its turns so far. */
    double again_at;
    double graph_size;   /* Accounts and follows at its last turn. */
    double queued_since; /* Behind an earlier job's rebuild. */

    double save_at;
    double save_began_at; /* Of the last save. */
    double save_seconds;
    pthread_t saver;
    bool has_saver; /* To be joined. */
    bool saving;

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
    struct memory_budget memory;

    pthread_mutex_t lock; /* Guards the rest, and every job. */
    pthread_cond_t progressed;
    uint64_t seq;
    uint64_t synced_seq;
    unsigned large_rebuilds; /* That are running. */
    double rebuilt_at;       /* When the last one ended. */
    double changed_at;       /* When `seq` last moved. */
    uint64_t marked_follows; /* The number of follows at `marked_at`. */
    double marked_at;
    double loading_until;
    struct job list[JOBS_MAX];
    size_t count;
};

struct jobs *jobs_create(struct graph *graph, unsigned threads, void (*released)(void *context),
                         void *context) {
    struct jobs *jobs = mem_zeroed(1, sizeof *jobs);
    jobs->graph = graph;
    jobs->threads = threads;
    jobs->released = released;
    jobs->context = context;
    memory_budget_init(&jobs->memory);
    pthread_mutex_init(&jobs->lock, NULL);
    clock_cond_init(&jobs->progressed);
    return jobs;
}

struct job *jobs_add(struct jobs *jobs, struct job_spec spec) {
    assert(jobs->count < JOBS_MAX);
    struct job *job = &jobs->list[jobs->count++];
    *job = (struct job){.jobs = jobs,
                        .spec = spec,
                        .wakes = 1,
                        .behind_since = clock_seconds(),
                        .next_behind_since = INFINITY,
                        .began_at = -INFINITY,
                        .ended_at = -INFINITY,
                        .again_at = INFINITY,
                        .queued_since = INFINITY,
                        .save_at = INFINITY};
    clock_cond_init(&job->due);
    return job;
}

/* Call with the lock held. */
static bool is_behind(const struct job *job) {
    return !demand_met(job->done, (struct job_demand){job->jobs->seq, job->wakes});
}

static double graph_size(const struct snapshot *snapshot) {
    return (double)(snapshot->account_count + snapshot->follow_count);
}

static bool is_rebuild(const struct job *job, const struct snapshot *snapshot) {
    return fabs(graph_size(snapshot) - job->graph_size) > REBUILD_SHARE * job->graph_size;
}

static bool is_large(const struct job *job, const struct snapshot *snapshot) {
    return (double)memory_estimate_bytes(job->spec.turn_memory, snapshot) >
           LARGE_SHARE * (double)memory_estimate_bytes(GRAPH_MEMORY, snapshot);
}

/* With a large share, the turn itself is a large part of the age. */
static double period_seconds(const struct job_spec *spec) {
    return spec->max_age_seconds * fmin(PERIOD_SHARE, PLANNED_SHARE / (1 + spec->pace.cpu_share));
}

/* A job that is ahead of its share gets shorter turns, down to half, until that is paid off. */
static void plan_timed_turn(const struct job *job, double now, struct job_turn *turn) {
    double period = period_seconds(&job->spec);
    double debt = fmax(job->paid_at - now, 0);
    turn->allowed_seconds = job->spec.pace.cpu_share * fmax(period - debt / 4, period / 2);
    turn->deadline = now + PLANNED_SHARE * job->spec.max_age_seconds - period;
}

struct job_attempt {
    const struct job *job;
    struct job_turn turn;
    /* The turn only moves the job to a relocated snapshot, so it earns no rest. */
    bool relocation_only;
    enum thread_class thread_class;
    enum status status;
    struct error error;
    double began_at;
    double seconds;
};

static void *attempt_turn(void *argument) {
    struct job_attempt *attempt = argument;
    double began = clock_thread_seconds();
    attempt->status =
        attempt->job->spec.run(attempt->job->spec.context, &attempt->turn, &attempt->error);
    attempt->seconds = clock_thread_seconds() - began;
    return NULL;
}

/* An unprivileged thread cannot raise its priority again, so each low-priority turn runs on a new
 * thread. */
static void attempt_at_priority(struct job_attempt *attempt) {
    const struct job_spec *spec = &attempt->job->spec;
    pthread_t thread;
    if (!attempt->turn.urgent && !spec->essential &&
        thread_start(&thread, spec->name, attempt->thread_class, attempt_turn, attempt,
                     &attempt->error) == STATUS_OK) {
        pthread_join(thread, NULL);
    } else {
        attempt_turn(attempt);
    }
}

/* Call with the lock held. */
static void record_turn(struct job *job, const struct job_attempt *attempt,
                        struct job_demand covered) {
    double now = clock_seconds();
    job->turns++;
    if (!attempt->relocation_only) {
        job->began_at = attempt->began_at;
        job->ended_at = now;
        job->turn_seconds = attempt->turn.earns_no_rest ? 0 : attempt->seconds;
        job->paid_at =
            fmax(job->paid_at, job->began_at) + job->turn_seconds / job->spec.pace.cpu_share;
    }
    job->busy_seconds += attempt->seconds;
    job->again_at = attempt->turn.again_seconds > 0 ? now + attempt->turn.again_seconds : INFINITY;
    job->needs_full_turn = attempt->turn.light && attempt->status == STATUS_BUSY;
    if (job->needs_full_turn) {
        job->wakes++;
        return;
    }
    job->status = attempt->status;
    if (attempt->status != STATUS_OK) {
        job->error = attempt->error;
        job->failures++;
        job->urgent = job->done; /* The syncs that wanted it get the error. */
        job->again_at = now;
        return;
    }
    if (job->spec.save) {
        job->save_at = fmin(job->save_at, now + SAVE_DELAY_SECONDS);
    }
    if (attempt->turn.unfinished) {
        job->wakes++;
        if (attempt->turn.undone_since > 0) {
            job->behind_since = fmin(attempt->turn.undone_since, job->next_behind_since);
        }
        return;
    }
    job->done = covered;
    job->behind_since = job->jobs->seq > covered.seq ? job->next_behind_since : INFINITY;
}

/* Call with the lock held. Reserves the memory for a turn, or records why there is none. While
 * other work holds it, `bytes` may be lowered to `light_bytes`. */
static bool admit(struct job *job, uint64_t *bytes, uint64_t light_bytes) {
    struct error err;
    enum status st = memory_budget_try(&job->jobs->memory, *bytes, &err);
    struct error unused;
    if (st == STATUS_BUSY && light_bytes < *bytes &&
        memory_budget_try(&job->jobs->memory, light_bytes, &unused) == STATUS_OK) {
        *bytes = light_bytes;
        st = STATUS_OK;
    }
    bool was_skipped = job->admission == STATUS_NO_MEMORY;
    if (st == STATUS_OK) {
        if (was_skipped) log_info("the %s job fits in memory again", job->spec.name);
        job->admission = st;
        job->admission_at = -INFINITY;
        return true;
    }
    job->admission_at = clock_seconds() + (st == STATUS_BUSY ? MEMORY_POLL_SECONDS : RETRY_SECONDS);
    if (st == STATUS_BUSY && was_skipped) return false; /* The earlier reason stands. */
    job->admission = st;
    job->refusal = err;
    if (st == STATUS_BUSY) return false;
    if (!was_skipped) log_warning("the %s job is skipped: %s", job->spec.name, err.text);
    job->skips++;
    job->urgent = job->done; /* The syncs that wanted it get the reason. */
    pthread_cond_broadcast(&job->jobs->progressed);
    return false;
}

/* Call with the lock held. It is released while the job frees its state. */
static void suspend(struct job *job) {
    job->suspended = true;
    if (job->spec.suspend == NULL) return;
    job->kept_bytes = 0;
    pthread_mutex_unlock(&job->jobs->lock);
    job->spec.suspend(job->spec.context);
    job->jobs->released(job->jobs->context);
    pthread_mutex_lock(&job->jobs->lock);
}

/* Call with the lock held. It is released while the job runs. */
static void take_turn(struct job *job) {
    struct jobs *jobs = job->jobs;
    const struct snapshot *snapshot = graph_acquire(jobs->graph);
    bool relocation_only = job->relocated && !is_behind(job) && !job->suspended;
    uint64_t kept = memory_estimate_bytes(job->spec.kept_memory, snapshot);
    uint64_t growth = kept - MIN(kept, job->kept_bytes);
    uint64_t full =
        relocation_only ? 0 : memory_estimate_bytes(job->spec.turn_memory, snapshot) + growth;
    uint64_t light = memory_estimate_bytes(job->spec.light_memory, snapshot);
    bool rebuild = is_rebuild(job, snapshot);
    bool urgent = !demand_met(job->done, job->urgent);
    bool may_be_light = light > 0 && !rebuild && !urgent && !job->needs_full_turn;
    uint64_t bytes = full;
    job->relocated = false;
    if (!admit(job, &bytes, may_be_light ? light + growth : full)) {
        snapshot_release(snapshot);
        return;
    }
    job->suspended = false;
    job->running = true;
    bool timed = job->spec.max_age_seconds > 0;
    bool large = rebuild && is_large(job, snapshot);
    jobs->large_rebuilds += large;
    double size = graph_size(snapshot);
    struct job_attempt attempt = {
        .job = job,
        .thread_class = timed ? THREAD_TIMED : THREAD_BACKGROUND,
        .relocation_only = relocation_only,
        .began_at = clock_seconds(),
        .turn = {.snapshot = snapshot,
                 .control = {&jobs->stopping, jobs->threads},
                 .urgent = urgent,
                 .light = bytes < full,
                 .changed_at = fmin(job->next_behind_since, clock_seconds())}};
    if (timed) plan_timed_turn(job, attempt.began_at, &attempt.turn);
    attempt.turn.earns_no_rest = timed && (rebuild || attempt.turn.urgent);
    struct job_demand covered = {attempt.turn.snapshot->seq, job->wakes};
    job->next_behind_since = INFINITY;
    pthread_mutex_unlock(&jobs->lock);

    attempt_at_priority(&attempt);
    if (large) footprint_trim(); /* Or the next job adds to the pages that this one freed. */
    memory_budget_release(&jobs->memory, bytes);
    snapshot_release(snapshot);
    jobs->released(jobs->context);
    bool needs_more = attempt.turn.light && attempt.status == STATUS_BUSY;
    if (attempt.status != STATUS_OK && attempt.status != STATUS_CANCELLED && !needs_more) {
        log_error("the %s job failed, and will try again: %s", job->spec.name, attempt.error.text);
    }

    pthread_mutex_lock(&jobs->lock);
    job->running = false;
    jobs->large_rebuilds -= large;
    if (large) jobs->rebuilt_at = clock_seconds();
    if (attempt.status == STATUS_OK) {
        job->kept_bytes = kept;
        job->graph_size = size;
    }
    record_turn(job, &attempt, covered);
    pthread_cond_broadcast(&jobs->progressed);
}

/* Call with the lock held. It is released while the job saves. */
static void save(struct job *job) {
    job->save_at = INFINITY;
    pthread_mutex_unlock(&job->jobs->lock);
    double began = clock_seconds();
    struct error err;
    bool saved = job->spec.save(job->spec.context, &err) == STATUS_OK;
    if (!saved) log_warning("the %s job could not store its result: %s", job->spec.name, err.text);
    double now = clock_seconds();
    pthread_mutex_lock(&job->jobs->lock);
    job->save_began_at = began;
    job->save_seconds = now - began;
    if (!saved) job->save_at = now + RETRY_SECONDS;
}

static void *run_saver(void *argument) {
    struct job *job = argument;
    pthread_mutex_lock(&job->jobs->lock);
    save(job);
    job->saving = false;
    pthread_cond_signal(&job->due);
    pthread_mutex_unlock(&job->jobs->lock);
    return NULL;
}

/* Call with the lock held. It is released while waiting. */
static void join_saver(struct job *job) {
    if (!job->has_saver) return;
    pthread_mutex_unlock(&job->jobs->lock);
    pthread_join(job->saver, NULL);
    pthread_mutex_lock(&job->jobs->lock);
    job->has_saver = false;
}

/* Call with the lock held, which it may release. A concurrent save gets a thread of its own, so
 * that no turn waits for the disk. */
static void start_save(struct job *job) {
    join_saver(job);
    struct error err;
    job->saving = job->has_saver =
        job->spec.saves_concurrently &&
        thread_start(&job->saver, job->spec.name, THREAD_BULK, run_saver, job, &err) == STATUS_OK;
    if (!job->saving) save(job);
}

/* Call with the lock held. */
static double next_save_at(const struct job *job, double now) {
    if (job->saving) return INFINITY;
    double last_rebuild_at = job->jobs->large_rebuilds ? now : job->jobs->rebuilt_at;
    double due_at = fmax(job->save_at, fmin(last_rebuild_at + SAVE_DELAY_SECONDS,
                                            job->save_at + QUEUE_WAIT_SECONDS));
    double rested_at = job->save_began_at + job->save_seconds / SAVE_SHARE;
    double rested_if_busy = job->save_began_at + job->save_seconds / BUSY_SAVE_SHARE;
    double quiet_at = job->jobs->changed_at + SAVE_DELAY_SECONDS;
    return fmax(fmax(due_at, rested_at), fmin(rested_if_busy, quiet_at));
}

/* Call with the lock held. */
static double next_turn_at(const struct job *job) {
    if (job->off) return INFINITY;
    if (job->admission != STATUS_OK) return job->admission_at;
    if (!demand_met(job->done, job->urgent)) return -INFINITY;
    /* With no event to catch up on, moving to the new snapshot costs nothing and needs no rest. */
    if (job->relocated && !is_behind(job)) return -INFINITY;
    if (!job->spec.essential && job->turns > 0) {
        double held_until = fmin(job->jobs->loading_until, job->behind_since + LOAD_WAIT_SECONDS);
        if (held_until > clock_seconds()) return held_until;
    }
    struct job_pace pace = job->spec.pace;
    double rest = fmax(pace.interval_seconds, job->status == STATUS_OK ? 0 : RETRY_SECONDS);
    /* From the turn's beginning, so that time spent waiting for a processor counts as rest. */
    double rested_at = job->began_at + job->turn_seconds / pace.cpu_share;
    if (job->spec.max_age_seconds > 0) {
        rested_at = fmax(fmin(job->paid_at, job->began_at + period_seconds(&job->spec)),
                         job->paid_at - CREDIT_AGES * job->spec.max_age_seconds);
    }
    return fmax(fmax(rested_at, job->ended_at + rest), is_behind(job) ? -INFINITY : job->again_at);
}

/* Call with the lock held. Whether a turn that is due should let an earlier job go first. No job
 * waits for a later one, so none waits in a circle and ranks never wait for communities. */
static bool is_queued(struct job *job, double now) {
    const struct snapshot *snapshot = graph_acquire(job->jobs->graph);
    bool queued = false;
    if (demand_met(job->done, job->urgent) && is_rebuild(job, snapshot) &&
        is_large(job, snapshot)) {
        for (const struct job *earlier = job->jobs->list; earlier < job; earlier++) {
            if (earlier->off || earlier->admission != STATUS_OK || !is_large(earlier, snapshot))
                continue;
            bool due = earlier->running || next_turn_at(earlier) <= now;
            queued |= (due && is_rebuild(earlier, snapshot)) ||
                      (earlier->syncs > 0 && is_behind(earlier));
        }
    }
    snapshot_release(snapshot);
    job->queued_since = queued ? fmin(job->queued_since, now) : INFINITY;
    return queued && now < job->queued_since + QUEUE_WAIT_SECONDS;
}

static void *schedule(void *argument) {
    struct job *job = argument;
    struct jobs *jobs = job->jobs;
    pthread_mutex_lock(&jobs->lock);
    while (!jobs->stopping) {
        double now = clock_seconds();
        double turn_at = next_turn_at(job);
        double save_at = next_save_at(job, now);
        if (save_at <= now) {
            start_save(job);
        } else if ((job->off || job->admission == STATUS_NO_MEMORY) && !job->suspended) {
            /* Saving may need the working state. */
            join_saver(job);
            if (job->save_at < INFINITY) save(job);
            job->save_at = INFINITY;
            suspend(job);
        } else if (turn_at <= now && is_queued(job, now)) {
            clock_cond_wait(&job->due, &jobs->lock, now + MEMORY_POLL_SECONDS);
        } else if (turn_at <= now) {
            take_turn(job);
        } else {
            job->sleeping = !is_behind(job) && !job->off;
            clock_cond_wait(&job->due, &jobs->lock, fmin(turn_at, save_at));
            job->sleeping = false;
        }
    }
    join_saver(job);
    if (job->spec.save && job->turns > 0 && !job->suspended) save(job);
    pthread_mutex_unlock(&jobs->lock);
    return NULL;
}

enum status jobs_start(struct jobs *jobs, struct error *err) {
    for (struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
        TRY(thread_start(&job->thread, job->spec.name, THREAD_BULK, schedule, job, err));
        job->started = true;
    }
    return STATUS_OK;
}

void jobs_stop(struct jobs *jobs) {
    if (jobs == NULL) return;
    pthread_mutex_lock(&jobs->lock);
    jobs->stopping = true;
    for (size_t i = 0; i < jobs->count; i++) pthread_cond_signal(&jobs->list[i].due);
    pthread_mutex_unlock(&jobs->lock);
    for (size_t i = 0; i < jobs->count; i++) {
        if (jobs->list[i].started) pthread_join(jobs->list[i].thread, NULL);
    }
}

void jobs_destroy(struct jobs *jobs) {
    free(jobs);
}

void jobs_notify(struct jobs *jobs, uint64_t seq) {
    double now = clock_seconds();
    const struct snapshot *snapshot = graph_acquire(jobs->graph);
    uint64_t follows = snapshot->follow_count;
    snapshot_release(snapshot);
    pthread_mutex_lock(&jobs->lock);
    jobs->seq = seq;
    jobs->changed_at = now;
    bool loading = jobs->marked_at > 0 && follows >= jobs->marked_follows + LOAD_FOLLOWS;
    if (loading) jobs->loading_until = now + LOAD_SECONDS;
    if (loading || now > jobs->marked_at + LOAD_SECONDS) {
        jobs->marked_follows = follows;
        jobs->marked_at = now;
    }
    for (struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
        if (job->done.seq >= seq) continue;
        job->behind_since = fmin(job->behind_since, now);
        job->next_behind_since = fmin(job->next_behind_since, now);
        if (job->sleeping) pthread_cond_signal(&job->due);
    }
    pthread_mutex_unlock(&jobs->lock);
}

void jobs_notify_relocation(struct jobs *jobs) {
    pthread_mutex_lock(&jobs->lock);
    for (struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
        if (!job->spec.keeps_snapshot || job->suspended) continue;
        job->relocated = true;
        pthread_cond_signal(&job->due);
    }
    pthread_mutex_unlock(&jobs->lock);
}

void job_set_pace(struct job *job, struct job_pace pace) {
    pthread_mutex_lock(&job->jobs->lock);
    job->spec.pace = pace;
    pthread_cond_signal(&job->due);
    pthread_mutex_unlock(&job->jobs->lock);
}

void job_set_max_age(struct job *job, double seconds) {
    pthread_mutex_lock(&job->jobs->lock);
    job->spec.max_age_seconds = seconds;
    job->paid_at = 0;
    pthread_cond_signal(&job->due);
    pthread_mutex_unlock(&job->jobs->lock);
}

void job_wake(struct job *job) {
    pthread_mutex_lock(&job->jobs->lock);
    job->wakes++;
    pthread_cond_signal(&job->due);
    pthread_mutex_unlock(&job->jobs->lock);
}

void jobs_turn_off(struct jobs *jobs, const char *const *names, size_t count) {
    pthread_mutex_lock(&jobs->lock);
    for (struct job *job = jobs->list; job < jobs->list + jobs->count; job++) {
        bool off = false;
        for (size_t i = 0; i < count; i++) off |= strcmp(names[i], job->spec.name) == 0;
        if (job->off && !off) job->wakes++;
        job->off = off;
        job->admission_at = -INFINITY; /* The memory limit may have changed too. */
        pthread_cond_signal(&job->due);
    }
    pthread_mutex_unlock(&jobs->lock);
}

struct memory_budget *jobs_memory(struct jobs *jobs) {
    return &jobs->memory;
}

/* Call with the lock held. It is released while waiting. */
static enum status wait_for(struct job *job, uint64_t seq, const struct control *control,
                            struct error *err) {
    struct job_demand wanted = {seq, job->wakes};
    uint64_t failures = job->failures;
    uint64_t skips = job->skips;
    job->admission_at = -INFINITY;
    job->urgent = (struct job_demand){MAX(job->urgent.seq, seq), wanted.wakes};
    pthread_cond_signal(&job->due);
    while (!job->off && !demand_met(job->done, wanted)) {
        if (job->skips != skips) {
            return error_set(err, STATUS_NO_MEMORY, "the %s job is skipped: %.400s", job->spec.name,
                             job->refusal.text);
        }
        if (job->failures != failures) {
            return error_set(err, job->status == STATUS_OK ? STATUS_BUSY : job->status,
                             "the %s job failed: %.400s", job->spec.name, job->error.text);
        }
        TRY(control_status(control, err));
        clock_cond_wait(&job->jobs->progressed, &job->jobs->lock,
                        clock_seconds() + CANCEL_CHECK_SECONDS);
    }
    return STATUS_OK;
}

enum status jobs_sync(struct jobs *jobs, unsigned parts, uint64_t seq,
                      const struct control *control, struct error *err) {
    enum status st = STATUS_OK;
    struct error first_skip = {""};
    pthread_mutex_lock(&jobs->lock);
    jobs->synced_seq = MAX(jobs->synced_seq, seq);
    bool awaited[JOBS_MAX] = {0};
    for (size_t i = 0; i < jobs->count; i++) {
        awaited[i] = jobs->list[i].spec.part & parts;
        jobs->list[i].syncs += awaited[i];
    }
    /* One at a time: each uses every processor, and later parts read the results of earlier ones.
     */
    for (unsigned part = SYNC_RANK; part <= SYNC_COMMUNITIES; part *= 2) {
        for (size_t i = 0; st == STATUS_OK && i < jobs->count; i++) {
            if (!(jobs->list[i].spec.part & part & parts)) continue;
            st = wait_for(&jobs->list[i], seq, control, err);
            if (st != STATUS_NO_MEMORY) continue;
            if (first_skip.text[0] == '\0') first_skip = *err;
            st = STATUS_OK;
        }
    }
    for (size_t i = 0; i < jobs->count; i++) jobs->list[i].syncs -= awaited[i];
    pthread_mutex_unlock(&jobs->lock);
    if (st != STATUS_OK || first_skip.text[0] == '\0') return st;
    *err = first_skip;
    return STATUS_NO_MEMORY;
}

uint64_t jobs_synced_seq(struct jobs *jobs) {
    pthread_mutex_lock(&jobs->lock);
    uint64_t seq = jobs->synced_seq;
    pthread_mutex_unlock(&jobs->lock);
    return seq;
}

static double stale_seconds(const struct job *job) {
    return job->off ? 0 : fmax(clock_seconds() - job->behind_since, 0);
}

static double skipped(const struct job *job) {
    return !job->off && job->admission == STATUS_NO_MEMORY;
}

static const char *state_of(const struct job *job) {
    if (job->off) return "off";
    if (job->admission == STATUS_OK) return "on";
    return job->admission == STATUS_BUSY ? "waiting" : "skipped";
}

static const char *error_of(const struct job *job) {
    if (job->off) return NULL;
    if (job->admission == STATUS_NO_MEMORY) return job->refusal.text;
    return job->status == STATUS_OK ? NULL : job->error.text;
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
        json_put_string(json, "state", state_of(job));
        json_put_string(json, "error", error_of(job));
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
    {"cairn_job_skipped", "gauge", "1 while a job does not fit under the memory limit.", skipped},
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
