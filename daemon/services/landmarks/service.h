/* Keeps the TR model in step with the graph, stores it, and publishes it. */
#pragma once

#include "core/tr/model.h"
#include "daemon/app/app.h"
#include "daemon/jobs/job.h"

/* The latest model, for shared_release(). Never NULL once the service is open, but its authority
 * is NULL until the first turn on a new store. Threads: any. */
const struct tr_model *landmark_service_acquire(struct app *app);

/* Has the job woken whenever a new authority is published. Only from another service's open(),
 * which must come after this one's. */
void landmark_service_wake_on_authority(struct app *app, struct job *job);
