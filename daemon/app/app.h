/* The running daemon, apart from its event loop and HTTP server. */
#pragma once

#include "connectors/config/config.h"
#include "core/base/control.h"
#include "core/graph/graph.h"

/* Set during start-up, and constant while requests and jobs run. */
struct app {
    const struct config *config;           /* As it was at start-up. */
    unsigned threads;                      /* The most that one computation should use. */
    const struct service *const *services; /* Ends with NULL. */
    struct store *store;
    struct graph *graph;
    struct writer *writer;
    struct fold_job *fold_job;
    struct tidy *tidy;
    struct jobs *jobs;

    struct status_service *status;
    struct ingest_service *ingest;
    struct kafka_service *kafka;
    struct filter_service *filter;
    struct rank_service *rank;
    struct landmark_service *landmarks;
    struct recommend_service *recommend;
    struct community_service *communities;
    struct image_service *images;
};
