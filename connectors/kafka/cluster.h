/* Asks a cluster about the topics, and commits offsets for lag tools. It has connections of its
 * own, because on the fetcher's a request waits behind the pending fetch. One thread at a time. */
#pragma once

#include "connectors/kafka/client.h"
#include "core/base/control.h"
#include "core/base/shared.h"

struct kafka_watermarks {
    bool known; /* False while the partition has no leader that answers. */
    int32_t leader;
    int64_t begin;
    int64_t end; /* Of what a consumer may read: before any open transaction. */
};

struct kafka_topic_metadata {
    bool missing;
    struct error error; /* Why the topic, or some partition, is not available; else empty. */
    size_t partition_count;
    struct kafka_watermarks *partitions;
    /* How long a compacted topic keeps tombstones; INT64_MAX if it is not compacted. While the
     * brokers will not say, it is Kafka's default for a compacted one. */
    int64_t tombstone_ms;
    bool config_known;
};

struct kafka_cluster_id {
    char string[64]; /* Empty if unknown. */
};

/* What the brokers said at one time. It never changes, and is freed by shared_release(). */
struct kafka_metadata {
    struct shared shared;
    double began_at;      /* clock_seconds() before the first request. */
    struct error failure; /* If set, no broker answered, and the rest is empty. */
    struct kafka_cluster_id cluster;
    bool group_refused;
    size_t topic_count;
    struct kafka_topic_metadata topics[]; /* In the order of the settings. */
};

struct kafka_metadata *kafka_metadata_create(size_t topic_count, double began_at);

/* NULL unless they are known. */
static inline const struct kafka_watermarks *
kafka_metadata_watermarks(const struct kafka_metadata *metadata, size_t topic, size_t partition) {
    const struct kafka_topic_metadata *found = &metadata->topics[topic];
    bool known = partition < found->partition_count && found->partitions[partition].known;
    return known ? &found->partitions[partition] : NULL;
}

struct kafka_cluster;

/* Borrows the settings. Cancelling the control, at any later time, makes polls end sooner. */
enum status kafka_cluster_open(const struct kafka_settings *settings, const struct control *control,
                               struct kafka_cluster **out, struct error *err);
void kafka_cluster_close(struct kafka_cluster *cluster);

/* Blocks, for a few seconds for each broker that does not answer. */
const struct kafka_metadata *kafka_cluster_poll(struct kafka_cluster *cluster);

/* The first collects offsets. The second commits them to the group, and does not wait. */
void kafka_cluster_add_offset(struct kafka_cluster *cluster, size_t topic, int32_t partition,
                              int64_t next);
void kafka_cluster_commit(struct kafka_cluster *cluster);
