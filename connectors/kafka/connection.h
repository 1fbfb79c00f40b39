/* A librdkafka handle, with what its threads have said about their troubles. Private to this
 * folder.
 */
#pragma once

#include <librdkafka/rdkafka.h>
#include <pthread.h>
#include <stdatomic.h>

#include "connectors/kafka/client.h"
#include "core/base/control.h"

/* All that callbacks use, as their opaque pointer. It lasts as long as the handle's threads, which
 * may be longer than the connection. */
struct kafka_notes {
    void *owner; /* The connection's; only for callbacks that a poll makes. */
    kafka_log_fn log;
    bool uses_scram;
    atomic_bool interrupted; /* A working connection has been lost, or a topic has gone. */

    pthread_mutex_t lock;
    struct error trouble; /* Why a broker was last lost, or empty. */
    bool trouble_is_specific;
};

struct kafka_connection {
    rd_kafka_t *handle;
    struct kafka_notes *notes;
    char *brokers;
    struct control control; /* Optional: cuts short the wait for a connection. */
};

/* Applies `defaults`, which end with a row of zeros, and then the user's settings. */
enum status kafka_configure(const struct kafka_settings *settings,
                            const struct kafka_property *defaults, rd_kafka_conf_t **out,
                            struct error *err);

/* Takes over `conf`, even on failure. The connection starts from {0}. */
enum status kafka_connect(struct kafka_connection *connection,
                          const struct kafka_settings *settings, rd_kafka_type_t type,
                          rd_kafka_conf_t *conf, struct error *err);
/* Returns within a few seconds, whatever librdkafka does. */
void kafka_disconnect(struct kafka_connection *connection);

/* Words a failed request. A timeout is replaced by its likely cause, such as a refused login. */
enum status kafka_explain(struct kafka_connection *connection, rd_kafka_resp_err_t code,
                          struct error *err);

/* STATUS_NOT_FOUND when the brokers say that there is no such topic. */
enum status kafka_count_partitions(struct kafka_connection *connection, const char *topic,
                                   int timeout_ms, int32_t *out, struct error *err);

/* For the caller to destroy. */
rd_kafka_topic_partition_list_t *kafka_offset_list(const struct kafka_offset *offsets,
                                                   size_t count);
