/* The jobs that keep PageRank, trust and trending in step with the graph, and publish them. */
#pragma once

#include "connectors/settings/rank.h"
#include "core/rank/trending.h"
#include "daemon/app/app.h"
#include "daemon/jobs/job.h"

enum live_kind {
    LIVE_PAGERANK, /* A struct rank_vector. */
    LIVE_TRUST,    /* A struct trust. */
    LIVE_TRENDING, /* A struct ranking. */
    LIVE_KIND_COUNT,
};

/* What is served. A `struct shared` that never changes. */
struct served_rank {
    struct shared shared;
    const void *result;
    uint64_t seq;   /* Later than the result's own when the events since have left it as it was. */
    double seconds; /* That computing the result took. */
    uint64_t edition; /* Counts the results computed since start-up. */
};

struct live_rank;

/* Serves the stored results, if there are any, and adds the jobs. */
enum status live_rank_open(struct app *app, const struct snapshot *loaded,
                           const struct rank_settings *settings, struct live_rank **out,
                           struct error *err);
void live_rank_close(struct live_rank *live);

/* Stores a result where the next live_rank_open() finds it; without `with_result`, only its seq. */
enum status live_rank_store(struct store *store, enum live_kind kind,
                            const struct served_rank *served, bool with_result, struct error *err);

/* Only from a service's open(). */
void live_rank_subscribe(struct live_rank *live, struct job *job);

/* Threads: any. */
void live_rank_configure(struct live_rank *live, const struct rank_settings *settings);
/* For shared_release(); NULL until there is a result. */
const struct served_rank *live_rank_acquire(struct live_rank *live, enum live_kind kind);
/* The same for the result alone. */
const void *live_rank_result(struct live_rank *live, enum live_kind kind);
