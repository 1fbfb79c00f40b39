#include "connectors/kafka/connection.h"

#include <syslog.h>
#include <time.h>

#include "core/base/memory.h"

static const char scram_hint[] =
    " (if the password is right: SCRAM with Kafka 4 needs librdkafka 2.6.1 or later)";

/* A refused login or certificate says more than the closed connections that follow it. */
static void note_trouble(struct kafka_notes *notes, rd_kafka_resp_err_t code, const char *reason) {
    bool login = code == RD_KAFKA_RESP_ERR__AUTHENTICATION;
    bool specific = login || code == RD_KAFKA_RESP_ERR__SSL;
    bool old_scram = login && notes->uses_scram && rd_kafka_version() < 0x02060100;
    pthread_mutex_lock(&notes->lock);
    if (specific || (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN && !notes->trouble_is_specific)) {
        error_format(&notes->trouble, "%.300s%s", reason, old_scram ? scram_hint : "");
        notes->trouble_is_specific = specific;
    }
    pthread_mutex_unlock(&notes->lock);
}

static void on_error(rd_kafka_t *handle, int code, const char *reason, void *opaque) {
    (void)handle;
    struct kafka_notes *notes = opaque;
    if (code == RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION || code == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC) {
        notes->interrupted = true;
    }
    note_trouble(notes, code, reason);
}

/* Errors wait in a queue until someone polls, but log lines come at once, and a request that has
 * just timed out needs its cause. */
static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *line) {
    struct kafka_notes *notes = rd_kafka_opaque(handle);
    /* One list of settings serves the consumer and the producers; each warns of the other's. */
    if (strcmp(facility, "CONFWARN") == 0) return;
    if (notes->log) notes->log(level, line);
    if (strcmp(facility, "FAIL") != 0 || level > LOG_INFO) return;
    if (strstr(line, "in state UP")) notes->interrupted = true;
    const char *after_thread = strstr(line, "]: ");
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR__TRANSPORT;
    if (strstr(line, "SSL handshake failed")) code = RD_KAFKA_RESP_ERR__SSL;
    if (strstr(line, "SASL authentication error")) code = RD_KAFKA_RESP_ERR__AUTHENTICATION;
    note_trouble(notes, code, after_thread ? after_thread + 3 : line);
}

enum status kafka_connect(struct kafka_connection *connection,
                          const struct kafka_settings *settings, rd_kafka_type_t type,
                          rd_kafka_conf_t *conf, struct error *err) {
    char mechanism[32] = "";
    size_t size = sizeof mechanism;
    rd_kafka_conf_get(conf, "sasl.mechanisms", mechanism, &size);
    connection->notes = mem_zeroed(1, sizeof *connection->notes);
    connection->notes->uses_scram = strncmp(mechanism, "SCRAM", 5) == 0;
    connection->brokers = mem_copy_string(settings->brokers);
    connection->notes->log = settings->log;
    pthread_mutex_init(&connection->notes->lock, NULL);
    rd_kafka_conf_set_opaque(conf, connection->notes);
    rd_kafka_conf_set_error_cb(conf, on_error);
    rd_kafka_conf_set_log_cb(conf, on_log);
    connection->handle = rd_kafka_new(type, conf, err->text, sizeof err->text);
    if (connection->handle) return STATUS_OK;
    rd_kafka_conf_destroy(conf);
    return error_context(err, STATUS_INVALID, "librdkafka");
}

static void free_notes(struct kafka_notes *notes) {
    pthread_mutex_destroy(&notes->lock);
    free(notes);
}

/* Closing a consumer politely can wait a minute for a broker that is gone, and there is no group to
 * leave. */
static void *destroy_handle(void *handle) {
    struct kafka_notes *notes = rd_kafka_opaque(handle);
    rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    free_notes(notes);
    return NULL;
}

/* Even so it waits 45 s for a commit that has found no coordinator, and is reported to wait for
 * ever when a topic has just been deleted. Neither may hold up ingest or shutdown. */
static void destroy_or_leave(rd_kafka_t *handle, kafka_log_fn log) {
    enum { PATIENCE_SECONDS = 2 };
    pthread_t thread;
    if (pthread_create(&thread, NULL, destroy_handle, handle) != 0) {
        destroy_handle(handle);
        return;
    }
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_SECONDS;
    if (pthread_timedjoin_np(thread, NULL, &deadline) == 0) return;
    pthread_detach(thread);
    if (log) log(LOG_WARNING, "a client is slow to close, and is left to finish by itself");
}

void kafka_disconnect(struct kafka_connection *connection) {
    if (connection->handle) {
        destroy_or_leave(connection->handle, connection->notes->log);
    } else if (connection->notes) {
        free_notes(connection->notes);
    }
    free(connection->brokers);
    *connection = (struct kafka_connection){0};
}

/* A request has succeeded, so earlier troubles explain nothing any more. */
static void clear_trouble(struct kafka_connection *connection) {
    pthread_mutex_lock(&connection->notes->lock);
    connection->notes->trouble.text[0] = '\0';
    connection->notes->trouble_is_specific = false;
    pthread_mutex_unlock(&connection->notes->lock);
}

enum status kafka_explain(struct kafka_connection *connection, rd_kafka_resp_err_t code,
                          struct error *err) {
    if (code != RD_KAFKA_RESP_ERR__TIMED_OUT && code != RD_KAFKA_RESP_ERR__TRANSPORT &&
        code != RD_KAFKA_RESP_ERR__MSG_TIMED_OUT && code != RD_KAFKA_RESP_ERR__TIMED_OUT_QUEUE &&
        code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN) {
        return error_set(err, STATUS_BUSY, "%s", rd_kafka_err2str(code));
    }
    pthread_mutex_lock(&connection->notes->lock);
    error_format(err, "cannot reach the brokers %.100s: %s", connection->brokers,
                 connection->notes->trouble.text[0] ? connection->notes->trouble.text
                                                    : "no answer in time");
    pthread_mutex_unlock(&connection->notes->lock);
    return STATUS_BUSY;
}

/* While there is no connection, the wait is cut into slices so that it can be cancelled. */
static rd_kafka_resp_err_t ask_metadata(struct kafka_connection *connection,
                                        rd_kafka_topic_t *topic, int timeout_ms,
                                        const struct rd_kafka_metadata **out) {
    enum { SLICE_MS = 250 };
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR__TRANSPORT;
    for (; timeout_ms > 0 && !control_cancelled(&connection->control); timeout_ms -= SLICE_MS) {
        bool connected = code == RD_KAFKA_RESP_ERR__TIMED_OUT;
        code =
            rd_kafka_metadata(connection->handle, 0, topic, out, connected ? timeout_ms : SLICE_MS);
        if (connected ||
            (code != RD_KAFKA_RESP_ERR__TRANSPORT && code != RD_KAFKA_RESP_ERR__TIMED_OUT))
            break;
    }
    return code;
}

enum status kafka_count_partitions(struct kafka_connection *connection, const char *topic,
                                   int timeout_ms, int32_t *out, struct error *err) {
    rd_kafka_topic_t *subject = rd_kafka_topic_new(connection->handle, topic, NULL);
    if (!subject)
        return error_set(err, STATUS_INVALID, "topic %s: invalid name or settings", topic);
    const struct rd_kafka_metadata *metadata = NULL;
    rd_kafka_resp_err_t code = ask_metadata(connection, subject, timeout_ms, &metadata);
    rd_kafka_topic_destroy(subject);
    if (code) return kafka_explain(connection, code, err);
    clear_trouble(connection);
    code = metadata->topic_cnt == 1 ? metadata->topics[0].err : RD_KAFKA_RESP_ERR__BAD_MSG;
    if (!code) *out = metadata->topics[0].partition_cnt;
    rd_kafka_metadata_destroy(metadata);
    if (code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) {
        return error_set(err, STATUS_NOT_FOUND, "topic %s does not exist", topic);
    }
    if (code) return error_set(err, STATUS_BUSY, "topic %s: %s", topic, rd_kafka_err2str(code));
    return STATUS_OK;
}

rd_kafka_topic_partition_list_t *kafka_offset_list(const struct kafka_offset *offsets,
                                                   size_t count) {
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new((int)count);
    for (size_t i = 0; i < count; i++) {
        rd_kafka_topic_partition_list_add(list, offsets[i].topic, offsets[i].partition)->offset =
            offsets[i].offset;
    }
    return list;
}
