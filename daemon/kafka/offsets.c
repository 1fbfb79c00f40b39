/* The positions, each starting with its version:
 *   kafka/head         1, cluster id, stop kind, stopped topic, stop reason
 *   kafka/at/TOPIC/N   1, next offset, last offset, last hash, rows seen
 *                      2, the same, readable + 2 * used_registry, complete_ms, hole_age_ms */
#include "daemon/kafka/offsets.h"

#include <stdio.h>

#include "connectors/text/slice.h"
#include "core/base/codec.h"

#define HEAD_KEY OFFSETS_KEY_PREFIX "head"
#define OFFSET_KEY_PREFIX OFFSETS_KEY_PREFIX "at/"

enum { HEAD_VERSION = 1, OFFSET_VERSION = 2, MAX_PARTITIONS = 1 << 20 };

void offsets_put_head(struct pending_batch *batch, const struct offsets_head *head) {
    struct buffer value = {0};
    encode_varint(&value, HEAD_VERSION);
    encode_text(&value, text_of(head->cluster.string));
    encode_varint(&value, head->stop);
    encode_text(&value, text_of(head->stopped_topic));
    encode_text(&value, text_of(head->stop_reason.text));
    pending_batch_add_position(batch, text_of(HEAD_KEY), buffer_text(&value));
    buffer_free(&value);
}

void offsets_put(struct pending_batch *batch, const char *topic, size_t partition,
                 const struct partition_offset *offset) {
    struct buffer value = {0};
    if (offset) {
        encode_varint(&value, OFFSET_VERSION);
        encode_signed(&value, offset->next);
        encode_signed(&value, offset->last_offset);
        encode_varint(&value, offset->last_hash);
        encode_varint(&value, offset->rows_seen);
        encode_varint(&value, offset->readable + 2U * offset->used_registry);
        encode_signed(&value, offset->complete_ms);
        encode_signed(&value, offset->hole_age_ms);
    }
    char key[300];
    snprintf(key, sizeof key, OFFSET_KEY_PREFIX "%s/%zu", topic, partition);
    pending_batch_add_position(batch, text_of(key), buffer_text(&value));
    buffer_free(&value);
}

enum status offsets_decode(struct text key, struct text value, struct offsets_record *out,
                           struct error *err) {
    *out = (struct offsets_record){0};
    struct decoder in = decoder_of(value);
    uint64_t version = decode_varint(&in);
    bool known = false;
    if (text_is(key, HEAD_KEY)) {
        struct offsets_head *head = &out->head;
        known = version == HEAD_VERSION;
        decode_string(&in, head->cluster.string, sizeof head->cluster.string);
        head->stop = decode_below(&in, STOP_KIND_COUNT);
        decode_string(&in, head->stopped_topic, sizeof head->stopped_topic);
        decode_string(&in, head->stop_reason.text, sizeof head->stop_reason.text);
    } else if (text_starts_with(key, OFFSET_KEY_PREFIX)) {
        struct text rest = text_after(key, strlen(OFFSET_KEY_PREFIX));
        uint64_t number = 0;
        out->topic = text_take_until(&rest, '/');
        known = version >= 1 && version <= OFFSET_VERSION && out->topic.length &&
                text_to_u64(rest, &number) && number < MAX_PARTITIONS;
        out->partition = number;
        struct partition_offset *offset = &out->offset;
        offset->next = decode_signed(&in);
        offset->last_offset = decode_signed(&in);
        offset->last_hash = decode_varint(&in);
        offset->rows_seen = decode_below(&in, UINT64_MAX);
        uint32_t flags = version == 1 ? offset->last_offset >= 0 : decode_below(&in, 4);
        offset->readable = flags & 1;
        offset->used_registry = flags & 2;
        offset->complete_ms = version == 1 ? 0 : decode_signed(&in);
        offset->hole_age_ms = version == 1 ? 0 : decode_signed(&in);
    }
    if (known && decoder_finished(&in)) return STATUS_OK;
    /* Unlike a computed result, an offset cannot be treated as absent: events would count twice. */
    return error_set(err, STATUS_CORRUPT,
                     "the stored position %s is damaged, or from a newer cairn",
                     text_quote(key).string);
}
