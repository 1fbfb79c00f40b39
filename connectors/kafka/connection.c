#include "connectors/kafka/connection.h"

#include <syslog.h>
#include <time.h>

#include "core/base/memory.h"

static const char scram_hint[] =
    " (if the password is right: SCRAM with Kafka 4 needs librdkafka 2.6.1 or later)";

/* A refused login or certificate says more than the closed connections that follow it. */
static void note_trouble(struct kafka_callback_state *shared, rd_kafka_resp_err_t code,
                         const char *reason) {
    bool login = code == RD_KAFKA_RESP_ERR__AUTHENTICATION;
    bool specific = login || code == RD_KAFKA_RESP_ERR__SSL;
    bool old_scram = login && shared->uses_scram && rd_kafka_version() < 0x02060100;
    pthread_mutex_lock(&shared->lock);
    if (specific || (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN && !shared->trouble_is_specific)) {
        error_format(&shared->trouble, "%.300s%s", reason, old_scram ? scram_hint : "");
        shared->trouble_is_specific = specific;
    }
    pthread_mutex_unlock(&shared->lock);
}

static void on_error(rd_kafka_t *handle, int code, const char *reason, void *opaque) {
    (void)handle;
    struct kafka_callback_state *shared = opaque;
    if (code == RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION || code == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC) {
        shared->interrupted = true;
    }
    note_trouble(shared, code, reason);
}

/* Errors wait in a queue until someone polls, but log lines come at once, and a request that has
 * just timed out needs its cause. */
static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *line) {
    struct kafka_callback_state *shared = rd_kafka_opaque(handle);
    /* One list of settings serves the consumer and the producers; each warns of the other's. */
    if (strcmp(facility, "CONFWARN") == 0) return;
    if (shared->log) shared->log(level, line);
    if (strcmp(facility, "FAIL") != 0 || level > LOG_INFO) return;
    if (strstr(line, "in state UP")) shared->interrupted = true;
    const char *after_thread = strstr(line, "]: ");
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR__TRANSPORT;
    if (strstr(line, "SSL handshake failed")) code = RD_KAFKA_RESP_ERR__SSL;
    if (strstr(line, "SASL authentication error")) code = RD_KAFKA_RESP_ERR__AUTHENTICATION;
    note_trouble(shared, code, after_thread ? after_thread + 3 : line);
}

static void free_shared(struct kafka_callback_state *shared) {
    pthread_mutex_destroy(&shared->lock);
    free(shared);
}

enum status kafka_connect(struct kafka_connection *connection,
                          const struct kafka_settings *settings, rd_kafka_type_t type,
                          rd_kafka_conf_t *conf, struct error *err) {
    char mechanism[32] = "";
    size_t size = sizeof mechanism;
    rd_kafka_conf_get(conf, "sasl.mechanisms", mechanism, &size);
    struct kafka_callback_state *shared = mem_zeroed(1, sizeof *shared);
    shared->uses_scram = strncmp(mechanism, "SCRAM", 5) == 0;
    shared->log = settings->log;
    pthread_mutex_init(&shared->lock, NULL);
    rd_kafka_conf_set_opaque(conf, shared);
    rd_kafka_conf_set_error_cb(conf, on_error);
    rd_kafka_conf_set_log_cb(conf, on_log);
    connection->handle = rd_kafka_new(type, conf, err->text, sizeof err->text);
    if (!connection->handle) {
        rd_kafka_conf_destroy(conf);
        free_shared(shared);
        return error_context(err, STATUS_INVALID, "librdkafka");
    }
    connection->shared = shared;
    connection->brokers = mem_copy_string(settings->brokers);
    return STATUS_OK;
}

/* Closing a consumer politely can wait a minute for a broker that is gone, and there is no group to
 * leave. */
static void *destroy_handle(void *handle) {
    struct kafka_callback_state *shared = rd_kafka_opaque(handle);
    if (shared->release_owner) shared->release_owner(shared->owner);
    rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    free_shared(shared);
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
    if (connection->handle) destroy_or_leave(connection->handle, connection->shared->log);
    free(connection->brokers);
    *connection = (struct kafka_connection){0};
}

bool kafka_is_silence(rd_kafka_resp_err_t code) {
    return code == RD_KAFKA_RESP_ERR__TIMED_OUT || code == RD_KAFKA_RESP_ERR__TRANSPORT ||
           code == RD_KAFKA_RESP_ERR__MSG_TIMED_OUT || code == RD_KAFKA_RESP_ERR__TIMED_OUT_QUEUE ||
           code == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN;
}

enum status kafka_explain(struct kafka_connection *connection, rd_kafka_resp_err_t code,
                          struct error *err) {
    if (!kafka_is_silence(code)) return error_set(err, STATUS_BUSY, "%s", rd_kafka_err2str(code));
    struct kafka_callback_state *shared = connection->shared;
    pthread_mutex_lock(&shared->lock);
    error_format(err, "%s", shared->trouble.text[0] ? shared->trouble.text : "no answer in time");
    pthread_mutex_unlock(&shared->lock);
    /* A record needs one broker, and the others may be well. */
    if (code == RD_KAFKA_RESP_ERR__MSG_TIMED_OUT)
        return error_context(err, STATUS_BUSY, "cannot reach a partition's leader");
    return error_context(err, STATUS_BUSY, "cannot reach the brokers %.100s", connection->brokers);
}

enum status kafka_ask_metadata(struct kafka_connection *connection, rd_kafka_topic_t *topic,
                               int timeout_ms, const struct rd_kafka_metadata **out,
                               struct error *err) {
    /* While there is no connection, the wait is cut into slices so that it can be cancelled. */
    enum { SLICE_MS = 250 };
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR__TRANSPORT;
    for (; timeout_ms > 0 && !control_cancelled(&connection->control); timeout_ms -= SLICE_MS) {
        bool connected = code == RD_KAFKA_RESP_ERR__TIMED_OUT;
        code =
            rd_kafka_metadata(connection->handle, 0, topic, out, connected ? timeout_ms : SLICE_MS);
        if (connected || !kafka_is_silence(code)) break;
    }
    if (code) return kafka_explain(connection, code, err);
    pthread_mutex_lock(&connection->shared->lock);
    connection->shared->trouble.text[0] = '\0'; /* Earlier troubles explain nothing any more. */
    connection->shared->trouble_is_specific = false;
    pthread_mutex_unlock(&connection->shared->lock);
    return STATUS_OK;
}

enum status kafka_find_topic(const struct rd_kafka_metadata *reply, const char *name,
                             const struct rd_kafka_metadata_topic **out, struct error *err) {
    const struct rd_kafka_metadata_topic *topic = NULL;
    for (int i = 0; i < reply->topic_cnt && !topic; i++) {
        if (strcmp(reply->topics[i].topic, name) == 0) topic = &reply->topics[i];
    }
    rd_kafka_resp_err_t code = topic ? topic->err : RD_KAFKA_RESP_ERR__BAD_MSG;
    if (code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART)
        return error_set(err, STATUS_NOT_FOUND, "topic %s does not exist", name);
    if (!code && topic->partition_cnt <= 0) code = RD_KAFKA_RESP_ERR_LEADER_NOT_AVAILABLE;
    if (code) return error_set(err, STATUS_BUSY, "topic %s: %s", name, rd_kafka_err2str(code));
    *out = topic;
    return STATUS_OK;
}
