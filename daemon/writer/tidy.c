#include "daemon/writer/tidy.h"

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "connectors/system/process.h"
#include "daemon/jobs/jobs.h"
#include "daemon/writer/writer_control.h"

enum {
    LEAST_HOLE_BYTES = 8 << 20,
    HOLES_ONE_IN = 8, /* Of the memory in use: less is left alone. */
    SLICES = 16,
    STEP_BYTES = 1 << 20, /* Events wait for no more than this, and one account. */
    REST_PER_SECOND = 50,
};

static const double LOOK_SECONDS = 0.25;
static const double LEAST_REST_SECONDS = 60;

struct tidy {
    struct app *app;
    double looked_at;
    double commit_seconds; /* The writer's, at that look. */
    double rest_until;
    uint64_t lasting_holes; /* What a pass could not close: they may lie outside the graph. */

    /* The pass in hand. */
    bool passing;
    bool disturbed; /* By a load, which leaves new holes behind the pass. */
    uint32_t next_id;
    uint64_t slice_bytes;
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
    struct heap_usage usage = process_heap_usage();
    tidy->lasting_holes = MIN(tidy->lasting_holes, usage.hole_bytes);
    uint64_t fresh_holes = usage.hole_bytes - tidy->lasting_holes;
    if (fresh_holes < MAX(usage.used_bytes / HOLES_ONE_IN, LEAST_HOLE_BYTES)) return;
    turn->again_seconds = tidy->rest_until - clock_seconds();
    if (turn->again_seconds > 0) return;
    tidy->passing = true;
    tidy->disturbed = false;
    tidy->next_id = 0;
    tidy->slice_bytes = usage.used_bytes / SLICES;
    tidy->awaited_version = turn->snapshot->version;
    tidy->seconds = 0;
}

static void end_pass(struct tidy *tidy) {
    uint64_t holes = process_heap_usage().hole_bytes;
    tidy->passing = false;
    tidy->lasting_holes = tidy->disturbed ? 0 : holes;
    tidy->rest_until = clock_seconds() + MAX(REST_PER_SECOND * tidy->seconds, LEAST_REST_SECONDS);
    log_debug("packed the graph in %.2f s: %.0f MiB of holes, down from %.0f", tidy->seconds,
              (double)holes / 0x1p20, (double)tidy->holes_before / 0x1p20);
}

/* Returns false if the graph cannot be relocated until the next event is stored. */
static bool take_slice(struct tidy *tidy, const struct control *control) {
    double began = clock_seconds();
    if (tidy->next_id == 0) tidy->holes_before = process_heap_usage().hole_bytes;
    for (uint64_t left = tidy->slice_bytes; left > 0 && tidy->next_id != NO_ID;) {
        struct relocation step = {tidy->next_id, MIN(left, STEP_BYTES), 0};
        writer_relocate(tidy->app->writer, &step);
        if (step.version == 0 || control_cancelled(control)) return false;
        left -= step.bytes;
        tidy->next_id = step.next_id;
        tidy->awaited_version = step.version;
    }
    tidy->seconds += clock_seconds() - began;
    jobs_notify_relocation(tidy->app->jobs);
    return true;
}

static enum status run(void *context, struct job_turn *turn, struct error *err) {
    (void)err;
    struct tidy *tidy = context;
    struct writer_health health = writer_health(tidy->app->writer);
    bool busy = writer_is_busy(tidy, &health);
    bool was_passing = tidy->passing;
    if (busy) {
        tidy->disturbed = true;
    } else if (!tidy->passing) {
        begin_if_worthwhile(tidy, turn);
    } else if (health.oldest_version >= tidy->awaited_version) {
        if (tidy->next_id == NO_ID) {
            end_pass(tidy);
        } else if (!take_slice(tidy, &turn->control)) {
            return STATUS_OK;
        }
    }
    /* Holes appear when an old snapshot is let go, which no event announces. */
    bool holes_may_come = health.oldest_version < turn->snapshot->version;
    if (busy || was_passing || tidy->passing || holes_may_come) turn->again_seconds = LOOK_SECONDS;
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
