/* Keeps systemd informed. Without it, these do nothing and no timer runs.
 * Threads: the event loop's. */
#pragma once

#include <uv.h>

struct app;

struct supervisor {
    uv_timer_t timer;
    const char *activity;
    double began_at;
    double cpu_seconds; /* At the last report. */
    struct app *app;
    double watchdog_seconds;
};

/* The timer is closed along with the loop's other handles. */
void supervisor_init(struct supervisor *supervisor, uv_loop_t *loop);

/* These two report progress, and ask for more time for as long as there is some. */
void supervisor_starting(struct supervisor *supervisor);
void supervisor_stopping(struct supervisor *supervisor);

/* From now on the watchdog is fed, while the loop turns and the app's writer is not stuck. */
void supervisor_ready(struct supervisor *supervisor, struct app *app);

void supervisor_reloading(void);
/* `failure` is NULL if the new settings were taken. */
void supervisor_reloaded(const char *failure);
void supervisor_failed(const char *failure);
