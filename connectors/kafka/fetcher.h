/* Fetches the committed records of chosen partitions. It belongs to no consumer group, and so needs
 * no rights on one. */
#pragma once

#include "connectors/kafka/client.h"

enum kafka_item_kind {
    KAFKA_RECORD,
    KAFKA_END,          /* `offset` is the end of the log, past any transaction markers. */
    KAFKA_OUT_OF_RANGE, /* The log does not hold the next offset. */
    KAFKA_FAULT, /* `value` says what. Records may be missing after it, so stop the partition. */
};

/* The texts last only for the visit. Offsets rise, but have holes. */
struct kafka_item {
    enum kafka_item_kind kind;
    int32_t partition;
    size_t topic; /* Index into the settings' topics. */
    int64_t offset;
    int64_t time_ms; /* Negative if the record has none. */
    struct text key;
    struct text value;
};

/* Returns false to end the read, which must then be followed by reset(). */
typedef bool (*kafka_visit_fn)(void *context, const struct kafka_item *item);

/* An interface, so that tests can stand in for the brokers. One thread. Only interrupted() may be
 * called from a visit. */
struct kafka_fetcher {
    /* Does not wait for the brokers. */
    enum status (*start)(struct kafka_fetcher *self, size_t topic, int32_t partition,
                         int64_t offset, struct error *err);
    /* Also drops what has been fetched of the partition. */
    void (*stop)(struct kafka_fetcher *self, size_t topic, int32_t partition);
    /* Visits all that has been fetched. With `wait`, it first sleeps until there is something, or
     * it is woken. */
    void (*read)(struct kafka_fetcher *self, bool wait, kafka_visit_fn visit, void *context);
    /* Whether a connection was lost, or a topic gone, since the last reset. librdkafka carries on
     * after both, but what it then reads may come from another log of the same name. */
    bool (*interrupted)(struct kafka_fetcher *self);
    /* Stops every partition and closes the client. The next start() opens a new one. */
    void (*reset)(struct kafka_fetcher *self);
};

/* Borrows the settings. */
struct kafka_fetcher *kafka_fetcher_create(const struct kafka_settings *settings);
void kafka_fetcher_destroy(struct kafka_fetcher *self);

/* Threads: any. Ends the current or the next read, unless the client opens or closes first. */
void kafka_fetcher_wake(struct kafka_fetcher *self);
