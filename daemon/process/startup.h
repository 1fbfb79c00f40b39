/* Opening, starting and closing the app. */
#pragma once

#include "daemon/app/app.h"

/* Takes the store's lock, and returns quickly. The configuration must outlive the app. */
enum status app_open(const struct config *config, struct app **out, struct error *err);

/* Loads the graph and stored results, and starts ingest and the jobs. It can take minutes, so call
 * it off the event loop. Routes may be served once it has succeeded. */
enum status app_start(struct app *app, const struct control *control, struct error *err);

/* Whether the writer has been on one batch for longer than this. Threads: any, once started. */
bool app_is_stuck(struct app *app, double seconds);

/* Call when no handler runs any more. Stops everything, stores what would make the next start
 * quicker, and frees the app. It can take seconds. Accepts NULL. */
void app_close(struct app *app);
