/* The ledger's stored form, as positions:
 *   kafka/head            version, cluster id, stop kind, stopped topic, stop reason
 *   kafka/at/TOPIC/N      version, next offset, last offset, last hash, history */
#include <stdio.h>

#include "core/base/codec.h"
#include "daemon/kafka/ledger.h"

enum { VERSION = 1, MAX_PARTITIONS = 1 << 20 };

static const char head_key[] = "kafka/head";

/* Unlike a computed result, an offset cannot be treated as absent: events would count twice. */
static enum status check_record(struct decoder *in, struct text key, struct error *err) {
    if (decoder_finished(in)) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT,
                     "the stored position %s is damaged, or from a newer cairn",
                     text_quote(key).string);
}

static struct decoder open_record(struct text value) {
    struct decoder in = decoder_of(value);
    if (decode_varint(&in) != VERSION) decoder_fail(&in);
    return in;
}

static enum status load_head(void *context, struct text key, struct text value, struct error *err) {
    struct ledger *ledger = context;
    struct decoder in = open_record(value);
    decode_string(&in, ledger->cluster.string, sizeof ledger->cluster.string);
    ledger->stop = decode_below(&in, STOP_KIND_COUNT);
    decode_string(&in, ledger->stopped_topic, sizeof ledger->stopped_topic);
    decode_string(&in, ledger->stop_reason.text, sizeof ledger->stop_reason.text);
    return check_record(&in, key, err);
}

static enum status load_place(void *context, struct text key, struct text value,
                              struct error *err) {
    struct ledger_topic *topic = context;
    struct decoder in = open_record(value);
    struct place place = {.next = decode_signed(&in)};
    place.last_offset = decode_signed(&in);
    place.last_hash = decode_varint(&in);
    place.history = decode_below(&in, UINT64_MAX);
    const char *digits = (const char *)memrchr(key.data, '/', key.length) + 1;
    uint64_t number = 0;
    if (!text_to_u64((struct text){digits, (size_t)(key.data + key.length - digits)}, &number) ||
        number >= MAX_PARTITIONS) {
        decoder_fail(&in);
    }
    TRY(check_record(&in, key, err));
    /* Keys come in the order of their text: 1, 10, 2. */
    if (number >= topic->count) topic->places = mem_resize(topic->places, number + 1, sizeof place);
    while (topic->count <= number)
        topic->places[topic->count++] = (struct place){.last_offset = -1};
    topic->places[number] = place;
    topic->stored_count = topic->count;
    return STATUS_OK;
}

struct place_key {
    char string[300];
};

static struct place_key topic_prefix(const struct ledger_topic *topic) {
    struct place_key key;
    snprintf(key.string, sizeof key.string, "kafka/at/%s/", topic->name);
    return key;
}

enum status ledger_load(struct ledger *ledger, struct store *store, struct error *err) {
    for (size_t i = 0; i < ledger->topic_count; i++) {
        struct ledger_topic *topic = &ledger->topics[i];
        TRY(store_scan_positions(store, topic_prefix(topic).string, load_place, topic, err));
    }
    return store_scan_positions(store, head_key, load_head, ledger, err);
}

static void save_head(struct ledger *ledger, struct buffer *value, struct pending_batch *intake) {
    encode_varint(value, VERSION);
    encode_text(value, text_of(ledger->cluster.string));
    encode_varint(value, ledger->stop);
    encode_text(value, text_of(ledger->stopped_topic));
    encode_text(value, text_of(ledger->stop_reason.text));
    pending_batch_add_position(intake, text_of(head_key), buffer_text(value));
    ledger->head_changed = false;
}

static void encode_place(struct buffer *value, const struct place *place) {
    encode_varint(value, VERSION);
    encode_signed(value, place->next);
    encode_signed(value, place->last_offset);
    encode_varint(value, place->last_hash);
    encode_varint(value, place->history);
}

/* Partitions that the topic no longer has are erased. */
static void save_topic(struct ledger_topic *topic, struct buffer *value,
                       struct pending_batch *intake) {
    for (size_t i = 0; i < MAX(topic->count, topic->stored_count); i++) {
        value->length = 0;
        if (i < topic->count) {
            if (!topic->places[i].changed) continue;
            encode_place(value, &topic->places[i]);
            topic->places[i].changed = false;
        }
        struct place_key key = topic_prefix(topic);
        size_t length = strlen(key.string);
        snprintf(key.string + length, sizeof key.string - length, "%zu", i);
        pending_batch_add_position(intake, text_of(key.string), buffer_text(value));
    }
    topic->stored_count = topic->count;
}

bool ledger_save(struct ledger *ledger, struct pending_batch *intake) {
    size_t length_before = intake->encoded_positions.length;
    struct buffer value = {0};
    if (ledger->head_changed) save_head(ledger, &value, intake);
    for (size_t i = 0; i < ledger->topic_count; i++) save_topic(&ledger->topics[i], &value, intake);
    buffer_free(&value);
    return intake->encoded_positions.length > length_before;
}
