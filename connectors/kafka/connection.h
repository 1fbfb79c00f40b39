/* A librdkafka handle, and why it last lost a broker. Private to this folder. */
#pragma once

#include <librdkafka/rdkafka.h>
#include <pthread.h>
#include <stdatomic.h>

#include "connectors/kafka/client.h"
#include "core/base/control.h"

enum { FIRST_WITH_QUEUE_BACKOFF = 0x02020000 }; /* A value of rd_kafka_version(). */

/* All that callbacks use, as their opaque pointer. It lasts as long as the handle's threads, which
 * may be longer than the connection. */
struct kafka_callback_state {
    void *owner;                        /* Only for the callbacks that a poll makes, and for: */
    void (*release_owner)(void *owner); /* Optional: runs just before the handle is destroyed. */
    kafka_log_fn log;
    bool uses_scram;
    atomic_bool interrupted; /* A working connection has been lost, or a topic has gone. */

    pthread_mutex_t lock; /* Guards the rest. */
    struct error trouble; /* Why a broker was last lost, or empty. */
    bool trouble_is_specific;
};

struct kafka_connection {
    rd_kafka_t *handle;
    struct kafka_callback_state *shared;
    char *brokers;
    struct control control; /* Optional: cuts short the wait for a connection. */
};

enum kafka_role { KAFKA_FETCHER, KAFKA_POLLER, KAFKA_PRODUCER };

/* Applies the role's defaults, and then the user's settings. */
enum status kafka_configure(const struct kafka_settings *settings, enum kafka_role role,
                            rd_kafka_conf_t **out, struct error *err);

/* Takes over `conf`, even on failure. The connection starts from {0}, and stays so on failure. */
enum status kafka_connect(struct kafka_connection *connection,
                          const struct kafka_settings *settings, rd_kafka_type_t type,
                          rd_kafka_conf_t *conf, struct error *err);
/* Returns within a few seconds, whatever librdkafka does. */
void kafka_disconnect(struct kafka_connection *connection);

/* Whether the error says only that no answer came. */
bool kafka_is_silence(rd_kafka_resp_err_t code);
/* Words a failed request. A timeout is replaced by its likely cause, such as a refused login. */
enum status kafka_explain(struct kafka_connection *connection, rd_kafka_resp_err_t code,
                          struct error *err);

/* About one topic or, given NULL, all that the client has handles for. The caller destroys it. */
enum status kafka_ask_metadata(struct kafka_connection *connection, rd_kafka_topic_t *topic,
                               int timeout_ms, const struct rd_kafka_metadata **out,
                               struct error *err);
/* STATUS_NOT_FOUND when the reply says that there is no such topic. */
enum status kafka_find_topic(const struct rd_kafka_metadata *reply, const char *name,
                             const struct rd_kafka_metadata_topic **out, struct error *err);
