/* The running daemon, apart from its event loop and HTTP server. */
#pragma once

#include "core/base/control.h"
#include "core/graph/graph.h"
#include "daemon/config/config.h"

/* Set during start-up, and constant while requests and jobs run. */
struct app {
    const struct config *config; /* As it was at start-up. */
    unsigned threads;            /* The most that one computation should use. */
    struct store *store;
    struct graph *graph;
    struct writer *writer;
    struct upkeep *upkeep;
    struct tidy *tidy;
    struct jobs *jobs;

    struct server_service *server;
    struct stream_service *stream;
    struct rank_service *rank;
    struct landmark_service *landmarks;
    struct recommend_service *recommend;
    struct community_service *communities;
};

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
