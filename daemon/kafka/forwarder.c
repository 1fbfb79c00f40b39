#include "daemon/kafka/forwarder.h"

#include <pthread.h>

#include "connectors/formats/event_writer.h"
#include "connectors/kafka/producer.h"

struct forwarder {
    const char *topic;
    pthread_mutex_t lock; /* One request at a time, so that each learns of its own failures. */
    struct kafka_producer *producer;
    bool topic_found;
};

enum status forwarder_open(const struct kafka_settings *kafka, const char *topic,
                           struct forwarder **out, struct error *err) {
    struct kafka_producer *producer = NULL;
    TRY(kafka_producer_open(kafka, &producer, err));
    *out = mem_alloc(sizeof **out);
    **out =
        (struct forwarder){.topic = topic, .lock = PTHREAD_MUTEX_INITIALIZER, .producer = producer};
    return STATUS_OK;
}

void forwarder_close(struct forwarder *forwarder) {
    if (!forwarder) return;
    kafka_producer_close(forwarder->producer);
    free(forwarder);
}

static enum status send_all(struct forwarder *forwarder, const struct event_batch *batch,
                            struct buffer *value, const struct control *control,
                            struct error *err) {
    for (size_t i = 0; i < batch->count; i++) {
        const struct event *event = &batch->events[i];
        value->length = 0;
        event_write(&(struct json_writer){.out = value}, batch, event);
        struct kafka_record record = {.topic = forwarder->topic, .value = buffer_text(value)};
        TRY(event_kafka_key(batch, event, &record.key, err));
        TRY(kafka_producer_send(forwarder->producer, &record, control, err));
    }
    return kafka_producer_flush(forwarder->producer, control, err);
}

static enum status send_checked(struct forwarder *forwarder, const struct event_batch *batch,
                                const struct control *control, struct error *err) {
    if (!forwarder->topic_found &&
        kafka_producer_find_topic(forwarder->producer, forwarder->topic, err) != STATUS_OK) {
        return error_context(err, STATUS_BUSY, "cannot forward events");
    }
    struct buffer value = {0};
    forwarder->topic_found = send_all(forwarder, batch, &value, control, err) == STATUS_OK;
    buffer_free(&value);
    if (forwarder->topic_found) return STATUS_OK;
    kafka_producer_abandon(forwarder->producer);
    return error_context(err, STATUS_IO, "only some of the events may have reached Kafka");
}

enum status forwarder_send(struct forwarder *forwarder, const struct event_batch *batch,
                           const struct control *control, struct error *err) {
    pthread_mutex_lock(&forwarder->lock);
    enum status st = send_checked(forwarder, batch, control, err);
    pthread_mutex_unlock(&forwarder->lock);
    return st;
}
