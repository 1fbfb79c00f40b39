#include "daemon/ingest/tidy.h"

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/base/process.h"
#include "daemon/ingest/writer_control.h"
#include "daemon/jobs/jobs.h"

enum {
    LEAST_HOLE_BYTES = 8 << 20,
    HOLES_ONE_IN = 5, /* Of the memory in use: less is left alone. */
    SLICES = 16,
    STEP_IDS = 1024, /* At once; events wait for no more than this. */
    REST_PER_SECOND = 50,
};

static const double LOOK_SECONDS = 0.25;
static const double LEAST_REST_SECONDS = 60;

struct tidy {
    struct app *app;
    double looked_at;
    double commit_seconds; /* The writer's, at that look. */
    double rest_until;
    uint64_t tidied_seq;

    /* The pass in hand. */
    bool passing;
    uint32_t next_id;
    uint64_t awaited_version; /* Every older snapshot must go before the next slice. */
    uint64_t holes_before;
    double seconds;
};

static bool writer_is_busy(struct tidy *tidy, const struct writer_health *health) {
    double now = clock_seconds();
    double worked = health->commit_seconds + health->busy_seconds - tidy->commit_seconds;
    bool busy = worked > (now - tidy->looked_at) / 2;
    tidy->commit_seconds += worked;
    tidy->looked_at = now;
    return busy;
}

static void begin_if_worthwhile(struct tidy *tidy, struct job_turn *turn) {
    if (turn->snapshot->seq == tidy->tidied_seq) return;
    struct heap_usage usage = process_heap_usage();
    if (usage.hole_bytes < MAX(usage.used_bytes / HOLES_ONE_IN, LEAST_HOLE_BYTES)) return;
    turn->again_seconds = tidy->rest_until - clock_seconds();
    if (turn->again_seconds > 0) return;
    tidy->passing = true;
    tidy->next_id = 0;
    tidy->awaited_version = turn->snapshot->version;
    tidy->holes_before = usage.hole_bytes;
    tidy->seconds = 0;
}

static void end_pass(struct tidy *tidy, const struct snapshot *snapshot) {
    tidy->passing = false;
    tidy->tidied_seq = snapshot->seq;
    tidy->rest_until = clock_seconds() + MAX(REST_PER_SECOND * tidy->seconds, LEAST_REST_SECONDS);
    log_debug("packed the graph in %.2f s: %.0f MiB of holes, down from %.0f", tidy->seconds,
              (double)process_heap_usage().hole_bytes / 0x1p20,
              (double)tidy->holes_before / 0x1p20);
}

static void take_slice(struct tidy *tidy, const struct job_turn *turn) {
    uint32_t count = MAX(turn->snapshot->node_count, turn->snapshot->topics.count);
    if (tidy->next_id >= count) {
        end_pass(tidy, turn->snapshot);
        return;
    }
    double began = clock_seconds();
    uint32_t end = MIN(tidy->next_id + count / SLICES + 1, count);
    while (tidy->next_id < end && !control_cancelled(&turn->control)) {
        uint32_t first = tidy->next_id;
        tidy->next_id += STEP_IDS;
        tidy->awaited_version = writer_relocate(tidy->app->writer, first, tidy->next_id);
    }
    tidy->seconds += clock_seconds() - began;
    jobs_notify_relocation(tidy->app->jobs);
}

static enum status run(void *context, struct job_turn *turn, struct error *err) {
    (void)err;
    struct tidy *tidy = context;
    struct writer_health health = writer_health(tidy->app->writer);
    bool busy = writer_is_busy(tidy, &health);
    if (busy) {
        tidy->passing = false; /* A load would undo it. */
    } else if (!tidy->passing) {
        begin_if_worthwhile(tidy, turn);
    } else if (health.oldest_version >= tidy->awaited_version) {
        take_slice(tidy, turn);
    }
    /* Holes appear when an old snapshot is let go, which no event announces. */
    bool holes_may_come = health.oldest_version < turn->snapshot->version;
    if (busy || tidy->passing || holes_may_come) turn->again_seconds = LOOK_SECONDS;
    return STATUS_OK;
}

void tidy_open(struct app *app) {
    app->tidy = mem_zeroed(1, sizeof *app->tidy);
    app->tidy->app = app;
    jobs_add(app->jobs,
             (struct job_spec){.name = "tidy",
                               .pace = {.cpu_share = 1, .interval_seconds = LOOK_SECONDS},
                               .essential = true,
                               .context = app->tidy,
                               .run = run});
}

void tidy_close(struct app *app) {
    free(app->tidy);
}
