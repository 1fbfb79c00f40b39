/* The job that keeps PageRank in step with the graph, publishes it and stores it. */
#pragma once

#include "connectors/settings/rank.h"
#include "core/rank/rank_vector.h"
#include "daemon/app/app.h"

/* What is served. A `struct shared` that never changes. */
struct served_rank {
    struct shared shared;
    const struct rank_vector *vector;
    uint64_t seq;   /* Later than the vector's own when the events since have left it as it was. */
    double seconds; /* That computing the vector took. */
};

struct live_rank;

/* Serves the stored vector, if there is one, and adds the job. */
enum status live_rank_open(struct app *app, const struct snapshot *loaded,
                           const struct rank_settings *settings, struct live_rank **out,
                           struct error *err);
void live_rank_close(struct live_rank *live);

/* Threads: any. */
void live_rank_configure(struct live_rank *live, const struct rank_settings *settings);
/* For shared_release(); NULL until there is a vector. */
const struct served_rank *live_rank_acquire(struct live_rank *live);
