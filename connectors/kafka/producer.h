/* Writes to Kafka: idempotent, acknowledged by all replicas, and partitioned as Java's client does
 * it, so that one key's records stay in order among mixed producers. One thread at a time. */
#pragma once

#include "connectors/kafka/client.h"
#include "core/base/control.h"

struct kafka_producer;

struct kafka_header {
    const char *name;
    struct text value;
};

struct kafka_record {
    const char *topic;
    struct text key;   /* NULL data: no key. */
    struct text value; /* NULL data: a tombstone. */
    const struct kafka_header *headers;
    size_t header_count;
};

/* Does not wait for the brokers. Closing drops whatever has not been flushed. */
enum status kafka_producer_open(const struct kafka_settings *settings, struct kafka_producer **out,
                                struct error *err);
void kafka_producer_close(struct kafka_producer *producer);

/* Asks the brokers about a topic, for up to five seconds, and names the cause if it cannot be
 * written. A cluster that creates topics on demand creates it. */
enum status kafka_producer_find_topic(struct kafka_producer *producer, const char *topic,
                                      struct error *err);

/* Copies the record into the queue, waiting while that is full. Fails early when an earlier record
 * has failed. When cancelled, it has not queued this record. */
enum status kafka_producer_send(struct kafka_producer *producer, const struct kafka_record *record,
                                const struct control *control, struct error *err);

/* Succeeds once the brokers have acknowledged everything sent since the last flush. After a
 * failure of this or of send, some of those records may be in Kafka; the rest are dropped, and the
 * producer can be used again. STATUS_TOO_LARGE means that a record was too large for the brokers.
 * Cancelling either only ends the wait: the queue is kept, since it may hold others' records. */
enum status kafka_producer_flush(struct kafka_producer *producer, const struct control *control,
                                 struct error *err);

/* Drops what has not been flushed, so that its fate is not reported to the next caller. */
void kafka_producer_abandon(struct kafka_producer *producer);
