/* Keeps the TR model in step with the graph, stores it, and publishes it. */
#pragma once

#include "core/tr/model.h"
#include "daemon/app.h"

/* The latest model, for shared_release(). Never NULL once the service is open, though its authority
 * is until the first turn on a new store. Threads: any. */
const struct tr_model *landmark_service_acquire(struct app *app);
