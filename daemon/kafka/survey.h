/* What the brokers said about the configured topics at one time. Immutable once taken, and counted
 * by reference (shared_release()). */
#pragma once

#include "connectors/config/config.h"
#include "connectors/kafka/observer.h"
#include "core/base/shared.h"

struct survey_topic {
    struct kafka_range *ranges;
    size_t partition_count; /* 0 when the topic does not exist. */
};

struct survey {
    struct shared shared;
    struct kafka_cluster_id cluster;
    struct error missing; /* Names a topic that does not exist, or is empty. */
    size_t topic_count;
    struct survey_topic topics[]; /* In the order of the settings. */
};

/* With every topic missing. */
struct survey *survey_create(size_t topic_count);

/* A missing topic is a finding, not a failure. */
enum status survey_take(struct kafka_observer *observer, struct config_list topics,
                        const struct survey **out, struct error *err);
