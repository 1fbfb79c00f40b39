/* Every way in which events enter the daemon, and its output to Kafka. Private to this folder.
 *
 *   scout  -- surveys -->  progress  <-- durable offsets --  reader  -->  intake  -->  writer
 *                             ^                                              ^
 *                    sync, status, resume                             POST /v1/events
 */
#pragma once

#include "connectors/settings/feeds.h"
#include "connectors/settings/kafka.h"
#include "daemon/app/app.h"
#include "daemon/app/service.h"
#include "daemon/ingest/ingest.h"

struct stream_service {
    struct app *app;
    const struct stream_settings *settings;
    const struct feed_settings *feeds;

    /* The rest is unset without brokers. */
    struct kafka_settings kafka;
    char group[96];
    struct progress *progress;
    struct scout *scout;
    struct reader *reader;
    pthread_mutex_t resume_lock;

    /* Each is NULL unless its topic is set. */
    struct dead_letters *dead_letters;
    struct forwarder *forwarder;
    struct output *output;
};

enum status handle_resume(struct call *call, struct error *err);
