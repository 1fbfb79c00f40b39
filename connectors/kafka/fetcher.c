/* Built on librdkafka's simple consumer, which starts and stops single partitions, and hands over
 * its whole queue under one lock. */
#include "connectors/kafka/fetcher.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

enum { WAIT_MS = 60000, RECORDS_BEFORE_NUDGE = 1000, BYTES_BEFORE_NUDGE = 1 << 20 };

/* What must be released before the handle, by the thread that closes it. */
struct fetch_session {
    rd_kafka_queue_t *queue;
    rd_kafka_topic_partition_list_t *started; /* Each one's opaque is its rd_kafka_topic_t. */
    size_t topic_count;
    rd_kafka_topic_t *topics[]; /* NULL until first used. */
};

struct rdkafka_fetcher {
    struct kafka_fetcher base;
    const struct kafka_settings *settings;
    struct kafka_connection connection;

    kafka_visit_fn visit; /* These four are of the current read. */
    void *context;
    size_t records;
    size_t bytes;

    /* Guards the rest. The fetcher's own thread, which alone sets `session`, reads that freely. */
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool woken;
    struct fetch_session *session; /* NULL while there is no client. */
};

static void close_session(void *owner) {
    struct fetch_session *session = owner;
    for (int i = 0; i < session->started->cnt; i++) {
        const rd_kafka_topic_partition_t *started = &session->started->elems[i];
        rd_kafka_consume_stop(started->opaque, started->partition);
    }
    rd_kafka_topic_partition_list_destroy(session->started);
    rd_kafka_queue_destroy(session->queue);
    for (size_t i = 0; i < session->topic_count; i++) {
        if (session->topics[i]) rd_kafka_topic_destroy(session->topics[i]);
    }
    free(session);
}

static void set_session(struct rdkafka_fetcher *fetcher, struct fetch_session *session) {
    pthread_mutex_lock(&fetcher->lock);
    fetcher->session = session;
    pthread_mutex_unlock(&fetcher->lock);
}

static void reset(struct kafka_fetcher *self) {
    struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    if (fetcher->session) set_session(fetcher, NULL);
    kafka_disconnect(&fetcher->connection);
}

static enum status start(struct kafka_fetcher *self, size_t topic, int32_t partition,
                         int64_t offset, struct error *err) {
    struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    const struct kafka_settings *settings = fetcher->settings;
    struct fetch_session *session = fetcher->session;
    if (!session) {
        rd_kafka_conf_t *conf = NULL;
        TRY(kafka_configure(settings, KAFKA_FETCHER, &conf, err));
        TRY(kafka_connect(&fetcher->connection, settings, RD_KAFKA_CONSUMER, conf, err));
        session = mem_zeroed(1, sizeof *session + settings->topic_count * sizeof(void *));
        session->queue = rd_kafka_queue_new(fetcher->connection.handle);
        session->started = rd_kafka_topic_partition_list_new(0);
        session->topic_count = settings->topic_count;
        fetcher->connection.shared->owner = session;
        fetcher->connection.shared->release_owner = close_session;
        set_session(fetcher, session);
    }
    const char *name = settings->topics[topic];
    rd_kafka_topic_t **handle = &session->topics[topic];
    if (!*handle) *handle = rd_kafka_topic_new(fetcher->connection.handle, name, NULL);
    if (!*handle || rd_kafka_consume_start_queue(*handle, partition, offset, session->queue) != 0)
        return error_set(err, STATUS_BUSY, "%s", rd_kafka_err2str(rd_kafka_last_error()));
    rd_kafka_topic_partition_list_add(session->started, name, partition)->opaque = *handle;
    return STATUS_OK;
}

static void stop(struct kafka_fetcher *self, size_t topic, int32_t partition) {
    struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    rd_kafka_consume_stop(fetcher->session->topics[topic], partition);
    rd_kafka_topic_partition_list_del(fetcher->session->started, fetcher->settings->topics[topic],
                                      partition);
}

/* Before 2.2, a broker's thread that finds the queue full sleeps for a second, however soon the
 * queue drains. The usual cure is a queue of a second's records, hundreds of megabytes. But any
 * request wakes the thread, so this sends each leader a cheap one, and ignores the answer. */
static void nudge_brokers(struct rdkafka_fetcher *fetcher) {
    if (rd_kafka_version() >= FIRST_WITH_QUEUE_BACKOFF) return;
    rd_kafka_topic_partition_list_t *started = fetcher->session->started;
    for (int i = 0; i < started->cnt; i++) started->elems[i].offset = RD_KAFKA_OFFSET_END;
    rd_kafka_offsets_for_times(fetcher->connection.handle, started, 0);
}

static void on_message(rd_kafka_message_t *message, void *opaque) {
    struct rdkafka_fetcher *fetcher = opaque;
    const struct fetch_session *session = fetcher->session;
    struct kafka_item item = {.partition = message->partition, .offset = message->offset};
    while (item.topic < session->topic_count && session->topics[item.topic] != message->rkt)
        item.topic++;
    rd_kafka_resp_err_t code = message->err;
    if (!message->rkt || item.topic == session->topic_count || item.partition < 0 ||
        code == RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION || code == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC) {
        fetcher->connection.shared->interrupted = true;
        return;
    }
    if (!code) {
        item.time_ms = rd_kafka_message_timestamp(message, NULL);
        item.key = (struct text){message->key, message->key_len};
        item.value = (struct text){message->payload, message->len};
        bool was_small = fetcher->bytes < BYTES_BEFORE_NUDGE;
        fetcher->bytes += message->len;
        if (++fetcher->records == RECORDS_BEFORE_NUDGE ||
            (was_small && fetcher->bytes >= BYTES_BEFORE_NUDGE))
            nudge_brokers(fetcher);
    } else if (code == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        item.kind = KAFKA_END;
    } else if (code == RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET) {
        item.kind = KAFKA_OUT_OF_RANGE;
    } else {
        item.kind = KAFKA_FAULT;
        item.value = text_of(rd_kafka_message_errstr(message));
    }
    if (!fetcher->visit(fetcher->context, &item)) rd_kafka_yield(fetcher->connection.handle);
}

static void read_items(struct kafka_fetcher *self, bool wait, kafka_visit_fn visit, void *context) {
    struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    if (!fetcher->session) {
        pthread_mutex_lock(&fetcher->lock);
        while (wait && !fetcher->woken) pthread_cond_wait(&fetcher->wake, &fetcher->lock);
        fetcher->woken &= !wait;
        pthread_mutex_unlock(&fetcher->lock);
        return;
    }
    fetcher->visit = visit;
    fetcher->context = context;
    fetcher->records = fetcher->bytes = 0;
    rd_kafka_consume_callback_queue(fetcher->session->queue, wait ? WAIT_MS : 0, on_message,
                                    fetcher);
    rd_kafka_poll(fetcher->connection.handle, 0); /* The client's own errors. */
}

static bool interrupted(struct kafka_fetcher *self) {
    const struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    return fetcher->session && fetcher->connection.shared->interrupted;
}

struct kafka_fetcher *kafka_fetcher_create(const struct kafka_settings *settings) {
    struct rdkafka_fetcher *fetcher = mem_alloc(sizeof *fetcher);
    *fetcher = (struct rdkafka_fetcher){.base = {start, stop, read_items, interrupted, reset},
                                        .settings = settings,
                                        .lock = PTHREAD_MUTEX_INITIALIZER,
                                        .wake = PTHREAD_COND_INITIALIZER};
    return &fetcher->base;
}

void kafka_fetcher_destroy(struct kafka_fetcher *self) {
    if (self) reset(self);
    free(self);
}

void kafka_fetcher_wake(struct kafka_fetcher *self) {
    struct rdkafka_fetcher *fetcher = (struct rdkafka_fetcher *)self;
    pthread_mutex_lock(&fetcher->lock);
    if (fetcher->session) rd_kafka_queue_yield(fetcher->session->queue);
    fetcher->woken = !fetcher->session;
    pthread_cond_signal(&fetcher->wake);
    pthread_mutex_unlock(&fetcher->lock);
}
