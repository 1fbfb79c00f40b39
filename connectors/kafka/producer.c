#include "connectors/kafka/producer.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

enum {
    CANCEL_CHECK_MS = 100,
    FIND_TOPIC_MS = 5000,
    SENDS_PER_POLL = 256,
};

struct kafka_producer {
    struct kafka_connection connection;
    rd_kafka_conf_t *conf; /* To start again after a fatal error. */
    struct kafka_settings settings;
    rd_kafka_topic_t *topic;     /* The last one used: a lookup by name takes a global lock. */
    rd_kafka_resp_err_t failure; /* The first since the last flush. */
    unsigned sends;
};

static void on_delivery(rd_kafka_t *handle, const rd_kafka_message_t *message, void *opaque) {
    (void)handle;
    struct kafka_producer *producer = ((struct kafka_callback_state *)opaque)->owner;
    if (message->err && !producer->failure) producer->failure = message->err;
}

static enum status reconnect(struct kafka_producer *producer, struct error *err) {
    kafka_producer_abandon(producer);
    TRY(kafka_connect(&producer->connection, &producer->settings, RD_KAFKA_PRODUCER,
                      rd_kafka_conf_dup(producer->conf), err));
    producer->connection.shared->owner = producer;
    return STATUS_OK;
}

enum status kafka_producer_open(const struct kafka_settings *settings, struct kafka_producer **out,
                                struct error *err) {
    rd_kafka_conf_t *conf = NULL;
    TRY(kafka_configure(settings, KAFKA_PRODUCER, &conf, err));
    rd_kafka_conf_set_dr_msg_cb(conf, on_delivery);
    struct kafka_producer *producer = mem_zeroed(1, sizeof *producer);
    producer->conf = conf;
    producer->settings = (struct kafka_settings){.brokers = mem_copy_string(settings->brokers),
                                                 .log = settings->log};
    enum status st = reconnect(producer, err);
    if (st == STATUS_OK) {
        *out = producer;
    } else {
        kafka_producer_close(producer);
    }
    return st;
}

void kafka_producer_close(struct kafka_producer *producer) {
    if (!producer) return;
    kafka_producer_abandon(producer);
    rd_kafka_conf_destroy(producer->conf);
    free((char *)producer->settings.brokers);
    free(producer);
}

/* Dropped records leave gaps in an idempotent producer's sequence numbers, so after a failure the
 * next use starts with a new handle. */
static enum status make_ready(struct kafka_producer *producer, struct error *err) {
    return producer->connection.handle ? STATUS_OK : reconnect(producer, err);
}

void kafka_producer_abandon(struct kafka_producer *producer) {
    if (producer->topic) rd_kafka_topic_destroy(producer->topic);
    producer->topic = NULL;
    producer->failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    kafka_disconnect(&producer->connection);
}

static enum status check_progress(struct kafka_producer *producer, const struct control *control,
                                  struct error *err) {
    TRY(control_status(control, err));
    if (!producer->failure) return STATUS_OK;
    enum status st = kafka_explain(&producer->connection, producer->failure, err);
    if (producer->failure == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE) st = STATUS_TOO_LARGE;
    const char *topic = producer->topic ? rd_kafka_topic_name(producer->topic) : "Kafka";
    error_prefix(err, "cannot write to %s", topic);
    kafka_producer_abandon(producer);
    return st;
}

enum status kafka_producer_find_topic(struct kafka_producer *producer, const char *topic,
                                      struct error *err) {
    TRY(make_ready(producer, err));
    rd_kafka_topic_t *handle = rd_kafka_topic_new(producer->connection.handle, topic, NULL);
    if (!handle) return error_set(err, STATUS_INVALID, "topic %s: invalid name or settings", topic);
    enum status st;
    for (int tries = 0;; tries++) {
        const struct rd_kafka_metadata *reply = NULL;
        const struct rd_kafka_metadata_topic *found = NULL;
        st = kafka_ask_metadata(&producer->connection, handle, FIND_TOPIC_MS, &reply, err);
        if (st != STATUS_OK) break;
        st = kafka_find_topic(reply, topic, &found, err);
        rd_kafka_metadata_destroy(reply);
        if (st == STATUS_OK || tries == 10) break;
        /* The request that has a topic created is told that it is missing or has no leader yet. */
        rd_kafka_poll(producer->connection.handle, 2 * CANCEL_CHECK_MS);
    }
    rd_kafka_topic_destroy(handle);
    return st;
}

static rd_kafka_resp_err_t enqueue(struct kafka_producer *producer,
                                   const struct kafka_record *record) {
    rd_kafka_t *handle = producer->connection.handle;
    if (!producer->topic || strcmp(rd_kafka_topic_name(producer->topic), record->topic) != 0) {
        if (producer->topic) rd_kafka_topic_destroy(producer->topic);
        producer->topic = rd_kafka_topic_new(handle, record->topic, NULL);
        if (!producer->topic) return rd_kafka_last_error();
    }
    rd_kafka_headers_t *headers =
        record->header_count ? rd_kafka_headers_new(record->header_count) : NULL;
    for (size_t i = 0; i < record->header_count; i++) {
        const struct kafka_header *header = &record->headers[i];
        rd_kafka_header_add(headers, header->name, -1, header->value.data,
                            (ssize_t)header->value.length);
    }
    rd_kafka_resp_err_t code = rd_kafka_producev(
        handle, RD_KAFKA_V_RKT(producer->topic), RD_KAFKA_V_MSGFLAGS(RD_KAFKA_MSG_F_COPY),
        RD_KAFKA_V_KEY(record->key.data, record->key.length),
        RD_KAFKA_V_VALUE((void *)record->value.data, record->value.length),
        RD_KAFKA_V_HEADERS(headers), RD_KAFKA_V_END);
    if (code && headers) rd_kafka_headers_destroy(headers);
    return code;
}

enum status kafka_producer_send(struct kafka_producer *producer, const struct kafka_record *record,
                                const struct control *control, struct error *err) {
    TRY(control_status(control, err));
    TRY(make_ready(producer, err));
    rd_kafka_resp_err_t code;
    while ((code = enqueue(producer, record)) == RD_KAFKA_RESP_ERR__QUEUE_FULL) {
        rd_kafka_poll(producer->connection.handle, CANCEL_CHECK_MS);
        TRY(check_progress(producer, control, err));
    }
    if (code && !producer->failure) producer->failure = code;
    if (++producer->sends % SENDS_PER_POLL == 0) rd_kafka_poll(producer->connection.handle, 0);
    return check_progress(producer, &(struct control){0}, err);
}

enum status kafka_producer_flush(struct kafka_producer *producer, const struct control *control,
                                 struct error *err) {
    if (!producer->connection.handle) return STATUS_OK;
    while (rd_kafka_flush(producer->connection.handle, CANCEL_CHECK_MS)) {
        TRY(check_progress(producer, control, err));
    }
    return check_progress(producer, &(struct control){0}, err);
}
