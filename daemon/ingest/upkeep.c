#include "daemon/ingest/upkeep.h"

#include <math.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/ingest/settings.h"
#include "daemon/jobs/job.h"
#include "state/fold.h"
#include "state/journal.h"

/* When events pause, and at shutdown, a much shorter journal is worth folding. */
enum { QUIET_SECONDS = 10, QUIET_DIVISOR = 16 };

struct upkeep {
    struct store *store;
    const struct ingest_settings *settings;
    struct purge_record purged;
    uint64_t seen_seq;
    double seen_at;
};

/* Scattered changes make a fold rewrite nearly everything. Growing the limit with the graph keeps
 * that at a constant cost per event, and a replay at a constant share of a restart. */
static uint64_t journal_limit(const struct upkeep *upkeep, const struct snapshot *snapshot) {
    return MAX(upkeep->settings->journal_bytes, snapshot->follow_count / 2 + snapshot->node_count);
}

static bool worth_a_quiet_fold(const struct upkeep *upkeep, const struct snapshot *snapshot) {
    return store_journal_bytes(upkeep->store) > journal_limit(upkeep, snapshot) / QUIET_DIVISOR;
}

/* Seconds until each is due: at most 0 for now, and INFINITY for not at all. */
static double fold_wait(const struct upkeep *upkeep, const struct snapshot *snapshot) {
    if (store_journal_bytes(upkeep->store) >= journal_limit(upkeep, snapshot)) return 0;
    if (!worth_a_quiet_fold(upkeep, snapshot)) return INFINITY;
    return upkeep->seen_at + QUIET_SECONDS - clock_seconds();
}

static double purge_wait(const struct upkeep *upkeep, const struct snapshot *snapshot) {
    if (snapshot->deletions == upkeep->purged.deletions) return INFINITY;
    double since = (double)(clock_wall_ms() - upkeep->purged.time_ms) / 1000;
    return since < 0 ? 0 : upkeep->settings->purge_seconds - since;
}

static enum status run(void *context, struct job_turn *turn, struct error *err) {
    struct upkeep *upkeep = context;
    const struct snapshot *snapshot = turn->snapshot;
    if (snapshot->seq != upkeep->seen_seq) upkeep->seen_at = clock_seconds();
    upkeep->seen_seq = snapshot->seq;
    if (purge_wait(upkeep, snapshot) <= 0) {
        int64_t now_ms = clock_wall_ms();
        TRY(store_purge(upkeep->store, snapshot, now_ms, &turn->control, err));
        upkeep->purged = (struct purge_record){snapshot->deletions, now_ms};
        log_info("purged deleted accounts from the disk");
    } else if (fold_wait(upkeep, snapshot) <= 0) {
        TRY(store_fold(upkeep->store, snapshot, &turn->control, err));
    }
    double wait = fmin(fold_wait(upkeep, snapshot), purge_wait(upkeep, snapshot));
    if (isfinite(wait)) turn->again_seconds = fmax(wait, 0.01);
    return STATUS_OK;
}

enum status upkeep_open(struct app *app, struct error *err) {
    struct upkeep *upkeep = app->upkeep = mem_zeroed(1, sizeof *upkeep);
    upkeep->store = app->store;
    upkeep->settings = config_values(app->config, &ingest_config);
    TRY(store_last_purge(app->store, &upkeep->purged, err));
    /* Essential, because the journal is bounded only if folding keeps up with the writer. */
    jobs_add(app->jobs, (struct job_spec){.name = "fold",
                                          .pace = {.cpu_share = 1, .interval_seconds = 0.05},
                                          .essential = true,
                                          .context = upkeep,
                                          .run = run});
    return STATUS_OK;
}

void upkeep_close(struct app *app) {
    if (app->upkeep == NULL) return;
    const struct snapshot *snapshot = graph_acquire(app->graph);
    struct error err;
    if (worth_a_quiet_fold(app->upkeep, snapshot) &&
        store_fold(app->store, snapshot, &(struct control){0}, &err) != STATUS_OK) {
        log_warning("the next start will replay the journal: %s", err.text);
    }
    snapshot_release(snapshot);
    free(app->upkeep);
}
