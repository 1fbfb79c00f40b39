/* Asks a cluster about its topics. It has connections of its own, because on a consumer's a request
 * waits behind the pending fetch. One thread at a time. Calls block, for a few seconds at most. */
#pragma once

#include "connectors/kafka/client.h"
#include "core/base/control.h"

struct kafka_observer;

struct kafka_range {
    int64_t begin;
    int64_t end; /* Of what a consumer may read: before any open transaction. */
};

/* Cancelling the control, at any later time, makes calls fail sooner. */
enum status kafka_observer_open(const struct kafka_settings *settings, const char *group,
                                const struct control *control, struct kafka_observer **out,
                                struct error *err);
void kafka_observer_close(struct kafka_observer *observer);

/* One range for each partition, for the caller to free(). STATUS_NOT_FOUND for a missing topic. */
enum status kafka_observe_topic(struct kafka_observer *observer, const char *topic,
                                struct kafka_range **ranges, size_t *count, struct error *err);

/* As of the last answer; empty if there has been none. */
struct kafka_cluster_id {
    char string[64];
};
struct kafka_cluster_id kafka_observe_cluster(struct kafka_observer *observer);

/* Commits offsets to the group, where lag tools look for them, without waiting for the outcome. */
void kafka_observer_report(struct kafka_observer *observer, const struct kafka_offset *offsets,
                           size_t count);
