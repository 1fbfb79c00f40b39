/* Reads a fixed set of partitions from given offsets. It joins no group and stores no offsets, and
 * sees only committed transactions. One thread, except where stated. */
#pragma once

#include "connectors/kafka/client.h"

struct kafka_consumer;

enum kafka_item_kind {
    KAFKA_RECORD,
    KAFKA_END,          /* `offset` is the end of the log, past any transaction markers. */
    KAFKA_OUT_OF_RANGE, /* The log does not hold the next offset; the partition has stopped. */
    KAFKA_FAULT, /* `value` says what. Records may be missing after it, so read no further. */
};

/* The texts last only for the visit. Offsets rise, but have holes. */
struct kafka_item {
    enum kafka_item_kind kind;
    size_t source; /* Index into the consumer's offsets; not set for a fault. */
    int64_t offset;
    int64_t time_ms; /* Negative if the record has none. */
    struct text key;
    struct text value;
};

/* Returns whether it wants more. */
typedef bool (*kafka_visit_fn)(void *context, const struct kafka_item *item);

/* Each topic's partitions must be together in `offsets`, numbered from 0. It does not wait for the
 * brokers. */
enum status kafka_consumer_open(const struct kafka_settings *settings, const char *group,
                                const struct kafka_offset *offsets, size_t count,
                                struct kafka_consumer **out, struct error *err);
void kafka_consumer_close(struct kafka_consumer *consumer);

/* Visits what has been fetched, until none is left or the visitor has had enough. With `wait`, it
 * first sleeps until there is something, or it is woken. */
void kafka_consumer_read(struct kafka_consumer *consumer, bool wait, kafka_visit_fn visit,
                         void *context);

/* Threads: any. Ends the current or the next wait. */
void kafka_consumer_wake(struct kafka_consumer *consumer);

/* Whether a connection was ever lost, or a topic gone. librdkafka carries on after both, but what
 * it then reads may come from another log of the same name. */
bool kafka_consumer_was_interrupted(const struct kafka_consumer *consumer);
