/* A librdkafka handle, with what its threads have said about their troubles. Private to this
 * folder.
 */
#pragma once

#include <librdkafka/rdkafka.h>
#include <pthread.h>

#include "connectors/kafka/client.h"

struct kafka_connection {
    rd_kafka_t *handle;
    void *owner; /* For callbacks, whose opaque pointer is the connection. */
    char *brokers;
    kafka_log_fn log;
    bool uses_scram;

    pthread_mutex_t lock;
    struct error trouble; /* Why a broker was last lost, or empty. */
    bool trouble_is_specific;
    bool disturbed;
};

/* Applies `defaults`, which end with a row of zeros, and then the user's settings. */
enum status kafka_configure(const struct kafka_settings *settings,
                            const struct kafka_property *defaults, rd_kafka_conf_t **out,
                            struct error *err);

/* Takes over `conf`, even on failure. The connection starts from {0} and must not move. */
enum status kafka_connect(struct kafka_connection *connection,
                          const struct kafka_settings *settings, rd_kafka_type_t type,
                          rd_kafka_conf_t *conf, struct error *err);
void kafka_disconnect(struct kafka_connection *connection);

/* Whether librdkafka has complained since the last call. */
bool kafka_take_disturbance(struct kafka_connection *connection);
/* A request has succeeded, so earlier troubles explain nothing any more. */
void kafka_clear_trouble(struct kafka_connection *connection);

/* Words a failed request. A timeout is replaced by its likely cause, such as a refused login. */
enum status kafka_explain(struct kafka_connection *connection, rd_kafka_resp_err_t code,
                          struct error *err);

/* STATUS_NOT_FOUND when the brokers say that there is no such topic. */
enum status kafka_count_partitions(struct kafka_connection *connection, const char *topic,
                                   int timeout_ms, int32_t *out, struct error *err);
