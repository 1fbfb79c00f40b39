#include "daemon/process/supervisor.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <systemd/sd-daemon.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "connectors/system/process.h"
#include "daemon/process/startup.h"

enum { REPORT_INTERVAL_MS = 2000, EXTENSION_USEC = 60000000, PINGS_PER_PERIOD = 4 };

/* Far more than the reports themselves cost, and far less than any real work does. */
static const double PROGRESS_CPU_SECONDS = 0.01;

void supervisor_init(struct supervisor *supervisor, uv_loop_t *loop) {
    *supervisor = (struct supervisor){0};
    uv_timer_init(loop, &supervisor->timer);
    supervisor->timer.data = supervisor;
}

/* A process that hangs uses no processor, gets no more time, and so is timed out. */
static void report_progress(uv_timer_t *timer) {
    struct supervisor *supervisor = timer->data;
    double cpu_seconds = process_cpu_seconds();
    if (cpu_seconds - supervisor->cpu_seconds < PROGRESS_CPU_SECONDS) return;
    supervisor->cpu_seconds = cpu_seconds;
    sd_notifyf(0, "STATUS=%s: %.0f s so far, %" PRIu64 " MiB in memory\nEXTEND_TIMEOUT_USEC=%d",
               supervisor->activity, clock_seconds() - supervisor->began_at,
               process_resident_bytes() >> 20, EXTENSION_USEC);
}

static void begin(struct supervisor *supervisor, const char *activity) {
    if (getenv("NOTIFY_SOCKET") == NULL) return;
    supervisor->activity = activity;
    supervisor->began_at = clock_seconds();
    supervisor->cpu_seconds = process_cpu_seconds();
    sd_notifyf(0, "STATUS=%s\nEXTEND_TIMEOUT_USEC=%d", activity, EXTENSION_USEC);
    uv_timer_start(&supervisor->timer, report_progress, REPORT_INTERVAL_MS, REPORT_INTERVAL_MS);
}

void supervisor_starting(struct supervisor *supervisor) {
    begin(supervisor, "Loading the store");
}

void supervisor_stopping(struct supervisor *supervisor) {
    sd_notify(0, "STOPPING=1");
    begin(supervisor, "Saving results");
}

static void feed_watchdog(uv_timer_t *timer) {
    const struct supervisor *supervisor = timer->data;
    if (app_is_stuck(supervisor->app, supervisor->watchdog_seconds)) {
        log_error("the writer has been on one batch for over %g s, so the watchdog is not fed",
                  supervisor->watchdog_seconds);
        return;
    }
    sd_notify(0, "WATCHDOG=1");
}

void supervisor_ready(struct supervisor *supervisor, struct app *app) {
    uv_timer_stop(&supervisor->timer);
    sd_notify(0, "READY=1\nSTATUS=Serving");
    uint64_t period_usec = 0;
    if (sd_watchdog_enabled(0, &period_usec) <= 0) return;
    supervisor->app = app;
    supervisor->watchdog_seconds = (double)period_usec / 1e6;
    uv_timer_start(&supervisor->timer, feed_watchdog, 0, period_usec / 1000 / PINGS_PER_PERIOD + 1);
}

void supervisor_reloading(void) {
    sd_notify(0, "RELOADING=1");
}

/* A second line would be read as another assignment. */
static int first_line_length(const char *text) {
    return (int)strcspn(text, "\r\n");
}

void supervisor_reloaded(const char *failure) {
    if (failure) {
        sd_notifyf(0, "READY=1\nSTATUS=Serving with the old settings: %.*s",
                   first_line_length(failure), failure);
    } else {
        sd_notify(0, "READY=1\nSTATUS=Serving");
    }
}

void supervisor_failed(const char *failure) {
    sd_notifyf(0, "STATUS=%.*s", first_line_length(failure), failure);
}
