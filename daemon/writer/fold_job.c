#include "daemon/writer/fold_job.h"

#include <math.h>

#include "connectors/settings/store.h"
#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "daemon/jobs/job.h"
#include "state/fold.h"
#include "state/journal.h"

/* When events pause, and at shutdown, a much shorter journal is worth folding. */
enum { QUIET_SECONDS = 10, QUIET_DIVISOR = 16 };

struct fold_job {
    struct store *store;
    const struct store_settings *settings;
    struct purge_record purged;
    uint64_t seen_seq;
    double seen_at;
};

/* Scattered changes make a fold rewrite nearly everything. Growing the limit with the graph keeps
 * that at a constant cost per event, and a replay at a constant share of a restart. */
static uint64_t journal_limit(const struct fold_job *fold_job, const struct snapshot *snapshot) {
    return MAX(fold_job->settings->journal_bytes,
               snapshot->follow_count / 2 + snapshot->node_count);
}

static bool worth_a_quiet_fold(const struct fold_job *fold_job, const struct snapshot *snapshot) {
    return store_journal_bytes(fold_job->store) > journal_limit(fold_job, snapshot) / QUIET_DIVISOR;
}

/* Seconds until each is due: at most 0 for now, and INFINITY for not at all. */
static double fold_wait(const struct fold_job *fold_job, const struct snapshot *snapshot) {
    if (store_journal_bytes(fold_job->store) >= journal_limit(fold_job, snapshot)) return 0;
    if (!worth_a_quiet_fold(fold_job, snapshot)) return INFINITY;
    return fold_job->seen_at + QUIET_SECONDS - clock_seconds();
}

static double purge_wait(const struct fold_job *fold_job, const struct snapshot *snapshot) {
    if (snapshot->deletions == fold_job->purged.deletions) return INFINITY;
    double since = (double)(clock_wall_ms() - fold_job->purged.time_ms) / 1000;
    return since < 0 ? 0 : fold_job->settings->purge_seconds - since;
}

static enum status run(void *context, struct job_turn *turn, struct error *err) {
    struct fold_job *fold_job = context;
    const struct snapshot *snapshot = turn->snapshot;
    if (snapshot->seq != fold_job->seen_seq) fold_job->seen_at = clock_seconds();
    fold_job->seen_seq = snapshot->seq;
    if (purge_wait(fold_job, snapshot) <= 0) {
        int64_t now_ms = clock_wall_ms();
        TRY(store_purge(fold_job->store, snapshot, now_ms, &turn->control, err));
        fold_job->purged = (struct purge_record){snapshot->deletions, now_ms};
        log_info("purged deleted accounts from the disk");
    } else if (fold_wait(fold_job, snapshot) <= 0) {
        TRY(store_fold(fold_job->store, snapshot, &turn->control, err));
    }
    TRY(store_merge_rows(fold_job->store, clock_wall_ms(), &turn->control, err));
    double wait = fmin(fold_wait(fold_job, snapshot), purge_wait(fold_job, snapshot));
    if (isfinite(wait)) turn->again_seconds = fmax(wait, 0.01);
    return STATUS_OK;
}

enum status fold_job_open(struct app *app, struct error *err) {
    struct fold_job *fold_job = app->fold_job = mem_zeroed(1, sizeof *fold_job);
    fold_job->store = app->store;
    fold_job->settings = config_values(app->config, &store_config);
    TRY(store_last_purge(app->store, &fold_job->purged, err));
    /* Essential, because the journal is bounded only if folding keeps up with the writer. */
    jobs_add(app->jobs, (struct job_spec){.name = "fold",
                                          .pace = {.cpu_share = 1, .interval_seconds = 0.05},
                                          .essential = true,
                                          .context = fold_job,
                                          .run = run});
    return STATUS_OK;
}

void fold_job_close(struct app *app) {
    if (app->fold_job == NULL) return;
    const struct snapshot *snapshot = graph_acquire(app->graph);
    struct error err;
    if (worth_a_quiet_fold(app->fold_job, snapshot) &&
        store_fold(app->store, snapshot, &(struct control){0}, &err) != STATUS_OK) {
        log_warning("the next start will replay the journal: %s", err.text);
    }
    snapshot_release(snapshot);
    free(app->fold_job);
}
