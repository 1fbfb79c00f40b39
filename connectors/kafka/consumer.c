#include "connectors/kafka/consumer.h"

#include "connectors/kafka/connection.h"
#include "core/base/memory.h"

enum {
    WAIT_MS = 60000,

    FIRST_WITH_QUEUE_BACKOFF = 0x02020000,
};

struct topic_sources {
    rd_kafka_topic_t *topic;
    size_t first;
    size_t count;
};

struct amount {
    size_t records;
    size_t bytes;
};

struct kafka_consumer {
    struct kafka_connection connection;
    rd_kafka_queue_t *queue;
    struct topic_sources *topics;
    size_t topic_count;
    rd_kafka_topic_partition_list_t *partitions;
    struct amount limit; /* Of the queue. */
    struct amount taken; /* From it, since the fetchers were last woken. */
};

static enum status configure(const struct kafka_settings *settings, const char *group,
                             rd_kafka_conf_t **out, struct error *err) {
    bool has_backoff = rd_kafka_version() >= FIRST_WITH_QUEUE_BACKOFF;
    const struct kafka_property defaults[] = {
        {"group.id", group},
        {"enable.auto.commit", "false"},
        {"enable.auto.offset.store", "false"},
        {"auto.offset.reset", "error"},
        {"enable.partition.eof", "true"},
        {"isolation.level", "read_committed"},
        {"check.crcs", "true"},
        /* A queued record costs some 400 bytes, and a compressed fetch swells tenfold. */
        {"queued.min.messages", "100000"},
        {"fetch.max.bytes", "2097152"},
        {has_backoff ? "fetch.queue.backoff.ms" : NULL, "10"},
        {0},
    };
    return kafka_configure(settings, defaults, out, err);
}

static size_t number_of(const rd_kafka_conf_t *conf, const char *key) {
    char value[32] = "";
    size_t size = sizeof value;
    rd_kafka_conf_get(conf, key, value, &size);
    uint64_t limit = 0;
    return text_to_u64(text_of(value), &limit) ? limit : 0;
}

static enum status assign(struct kafka_consumer *consumer, const struct kafka_offset *offsets,
                          size_t count, struct error *err) {
    rd_kafka_t *handle = consumer->connection.handle;
    rd_kafka_poll_set_consumer(handle);
    consumer->queue = rd_kafka_queue_get_consumer(handle);
    if (!consumer->queue) return error_set(err, STATUS_INVALID, "librdkafka.group.id is empty");
    consumer->topics = mem_zeroed(count, sizeof *consumer->topics);
    for (size_t i = 0; i < count; i++) {
        if (offsets[i].partition == 0) {
            rd_kafka_topic_t *topic = rd_kafka_topic_new(handle, offsets[i].topic, NULL);
            if (!topic) return error_set(err, STATUS_INVALID, "bad topic %s", offsets[i].topic);
            consumer->topics[consumer->topic_count++] = (struct topic_sources){topic, i, 0};
        }
        consumer->topics[consumer->topic_count - 1].count++;
    }
    consumer->partitions = kafka_offset_list(offsets, count);
    rd_kafka_resp_err_t code = rd_kafka_assign(handle, consumer->partitions);
    return code ? kafka_explain(&consumer->connection, code, err) : STATUS_OK;
}

enum status kafka_consumer_open(const struct kafka_settings *settings, const char *group,
                                const struct kafka_offset *offsets, size_t count,
                                struct kafka_consumer **out, struct error *err) {
    rd_kafka_conf_t *conf = NULL;
    TRY(configure(settings, group, &conf, err));
    struct kafka_consumer *consumer = mem_zeroed(1, sizeof *consumer);
    consumer->limit = (struct amount){number_of(conf, "queued.min.messages"),
                                      number_of(conf, "queued.max.messages.kbytes") * 1000};
    enum status st = kafka_connect(&consumer->connection, settings, RD_KAFKA_CONSUMER, conf, err);
    if (st == STATUS_OK) st = assign(consumer, offsets, count, err);
    if (st == STATUS_OK) {
        *out = consumer;
    } else {
        kafka_consumer_close(consumer);
    }
    return st;
}

void kafka_consumer_close(struct kafka_consumer *consumer) {
    if (!consumer) return;
    for (size_t i = 0; i < consumer->topic_count; i++) {
        rd_kafka_topic_destroy(consumer->topics[i].topic);
    }
    if (consumer->partitions) rd_kafka_topic_partition_list_destroy(consumer->partitions);
    if (consumer->queue) rd_kafka_queue_destroy(consumer->queue);
    kafka_disconnect(&consumer->connection);
    free(consumer->topics);
    free(consumer);
}

/* Before 2.2, a fetcher that finds the queue full sleeps for a second, however soon the queue
 * drains. The usual cure is a queue of a second's records, hundreds of megabytes. But any request
 * wakes the fetcher, so after each quarter of a queue this sends each leader a cheap one, and does
 * not wait for the answer. */
static void keep_fetching(struct kafka_consumer *consumer, size_t bytes) {
    consumer->taken.records++;
    consumer->taken.bytes += bytes;
    if (consumer->taken.records < consumer->limit.records / 4 &&
        consumer->taken.bytes < consumer->limit.bytes / 4)
        return;
    consumer->taken = (struct amount){0};
    if (rd_kafka_version() >= FIRST_WITH_QUEUE_BACKOFF) return;
    for (int i = 0; i < consumer->partitions->cnt; i++) {
        consumer->partitions->elems[i].offset = RD_KAFKA_OFFSET_END;
    }
    rd_kafka_offsets_for_times(consumer->connection.handle, consumer->partitions, 0);
}

static bool find_source(const struct kafka_consumer *consumer, const rd_kafka_message_t *message,
                        size_t *out) {
    for (size_t i = 0; i < consumer->topic_count; i++) {
        const struct topic_sources *sources = &consumer->topics[i];
        if (sources->topic != message->rkt) continue;
        *out = sources->first + (size_t)message->partition;
        return message->partition >= 0 && (size_t)message->partition < sources->count;
    }
    return false;
}

static struct kafka_item item_of(const struct kafka_consumer *consumer,
                                 const rd_kafka_message_t *message) {
    struct kafka_item item = {.offset = message->offset};
    bool known = find_source(consumer, message, &item.source);
    if (known && !message->err) {
        item.time_ms = rd_kafka_message_timestamp(message, NULL);
        item.key = (struct text){message->key, message->key_len};
        item.value = (struct text){message->payload, message->len};
    } else if (known && message->err == RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        item.kind = KAFKA_END;
    } else if (known && message->err == RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET) {
        item.kind = KAFKA_OUT_OF_RANGE;
    } else {
        item.kind = KAFKA_FAULT;
        item.value = text_of(message->err ? rd_kafka_message_errstr(message)
                                          : "a record from a partition that was not asked for");
    }
    return item;
}

void kafka_consumer_read(struct kafka_consumer *consumer, bool wait, kafka_visit_fn visit,
                         void *context) {
    int timeout_ms = wait ? WAIT_MS : 0;
    for (bool more = true; more; timeout_ms = 0) {
        rd_kafka_message_t *message = rd_kafka_consume_queue(consumer->queue, timeout_ms);
        if (!message) break;
        struct kafka_item item = item_of(consumer, message);
        more = visit(context, &item);
        keep_fetching(consumer, message->len);
        rd_kafka_message_destroy(message);
    }
}

void kafka_consumer_wake(struct kafka_consumer *consumer) {
    rd_kafka_queue_yield(consumer->queue);
}

bool kafka_consumer_was_interrupted(const struct kafka_consumer *consumer) {
    return consumer->connection.notes->interrupted;
}
