#include "daemon/kafka/dead_letters.h"

#include "connectors/kafka/producer.h"
#include "connectors/system/clock.h"
#include "connectors/system/log.h"

/* A failure can take half a minute to show, so the next try waits. */
static const double retry_seconds = 60;

/* A broker may refuse a message this large, so it travels alone and takes no others with it. */
enum { LARGE_BYTES = 1 << 19 };

struct dead_letters {
    const char *topic;
    _Atomic uint64_t sent;
    _Atomic uint64_t dropped;

    pthread_mutex_t lock; /* Guards the rest. */
    struct kafka_producer *producer;
    uint64_t pending;
    bool topic_found;
    double retry_at;
};

enum status dead_letters_open(const struct kafka_settings *kafka, const char *topic,
                              struct dead_letters **out, struct error *err) {
    struct kafka_producer *producer = NULL;
    TRY(kafka_producer_open(kafka, &producer, err));
    *out = mem_alloc(sizeof **out);
    **out = (struct dead_letters){
        .topic = topic, .lock = PTHREAD_MUTEX_INITIALIZER, .producer = producer};
    return STATUS_OK;
}

void dead_letters_close(struct dead_letters *letters) {
    if (!letters) return;
    kafka_producer_close(letters->producer);
    free(letters);
}

static void drop_pending(struct dead_letters *letters, enum status st, const struct error *err) {
    letters->dropped += letters->pending;
    letters->pending = 0;
    log_warning("dead letters were dropped: %s", err->text);
    if (st == STATUS_TOO_LARGE) return;
    letters->topic_found = false;
    letters->retry_at = clock_seconds() + retry_seconds;
}

static void flush_pending(struct dead_letters *letters, const struct control *control) {
    if (letters->pending == 0) return;
    struct error err;
    enum status st = kafka_producer_flush(letters->producer, control, &err);
    if (st == STATUS_CANCELLED) return;
    if (st != STATUS_OK) drop_pending(letters, st, &err);
    letters->sent += letters->pending;
    letters->pending = 0;
}

static void send_record(struct dead_letters *letters, const struct kafka_record *record,
                        const struct control *control) {
    if (clock_seconds() < letters->retry_at) {
        letters->dropped++;
        return;
    }
    struct error err;
    enum status st = STATUS_OK;
    if (!letters->topic_found)
        st = kafka_producer_find_topic(letters->producer, letters->topic, &err);
    letters->topic_found = st == STATUS_OK;
    if (st == STATUS_OK) st = kafka_producer_send(letters->producer, record, control, &err);
    /* A cancelled caller stores no rejection, so it is owed no letter. */
    if (st == STATUS_CANCELLED) return;
    letters->pending++;
    if (st != STATUS_OK) drop_pending(letters, st, &err);
}

void dead_letters_send(void *context, const struct event_message *message, const char *origin,
                       const char *reason, const struct control *control) {
    struct dead_letters *letters = context;
    const struct kafka_header headers[] = {{"cairn.reason", text_of(reason)},
                                           {"cairn.origin", text_of(origin)}};
    struct kafka_record record = {letters->topic, message->key, message->value, headers,
                                  COUNT_OF(headers)};
    bool large = message->key.length + message->value.length > LARGE_BYTES;
    pthread_mutex_lock(&letters->lock);
    if (large) flush_pending(letters, control);
    send_record(letters, &record, control);
    if (large) flush_pending(letters, control);
    pthread_mutex_unlock(&letters->lock);
}

void dead_letters_flush(void *context, const struct control *control) {
    struct dead_letters *letters = context;
    pthread_mutex_lock(&letters->lock);
    flush_pending(letters, control);
    pthread_mutex_unlock(&letters->lock);
}

struct dead_letter_counts dead_letters_count(const struct dead_letters *letters) {
    return (struct dead_letter_counts){letters->sent, letters->dropped};
}
