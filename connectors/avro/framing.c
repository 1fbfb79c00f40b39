#include "connectors/avro/framing.h"

#include <inttypes.h>

#include "connectors/text/slice.h"
#include "core/base/codec.h"

enum { FRAME_BYTES = 5 };

/* Whether the rest is a run of well-formed Protobuf fields. */
static bool is_protobuf(struct decoder in) {
    enum { VARINT = 0, FIXED64 = 1, LENGTH = 2, FIXED32 = 5 };
    do {
        uint64_t tag = decode_varint(&in);
        uint64_t skipped = 0;
        if (tag < 8) return false; /* Fields are numbered from 1. */
        switch (tag & 7) {
        case VARINT: decode_varint(&in); break;
        case LENGTH: decode_text(&in); break;
        case FIXED64: decode_bytes(&in, &skipped, 8); break;
        case FIXED32: decode_bytes(&in, &skipped, 4); break;
        default: return false;
        }
    } while (decoder_left(&in));
    return !in.failed;
}

/* In a frame, the fields follow a counted list of indexes that names the message's type. */
static bool is_framed_protobuf(struct text data) {
    struct decoder in = decoder_of(data);
    int64_t indexes = decode_signed(&in);
    if (indexes < 0 || indexes > 2) return false;
    while (indexes-- > 0) {
        if ((uint64_t)decode_signed(&in) > 31) return false;
    }
    return is_protobuf(in);
}

static enum status decode_part(struct registry *registry, struct text *part, struct buffer *json,
                               struct error *err) {
    uint32_t id = frame_schema_id(*part);
    if (id == 0) return STATUS_OK;
    struct text data = text_after(*part, FRAME_BYTES);
    const struct datum_schema *schema = NULL;
    if (registry) {
        TRY(registry_find(registry, id, &schema, err));
    } else if (!text_starts_with(data, "{\"")) {
        return error_set(err, STATUS_NOT_FOUND, "the message %s",
                         is_framed_protobuf(data)
                             ? "looks like Protobuf, which cairn cannot read; send JSON, or Avro "
                               "with kafka.schema_registry set"
                             : "looks like Avro; set kafka.schema_registry to read it");
    }
    if (schema && datum_to_json(schema, data, json, err) != STATUS_OK)
        return error_context(err, STATUS_INVALID, "invalid Avro for schema %" PRIu32, id);
    *part = schema ? buffer_text(json) : data;
    return STATUS_OK;
}

enum status frame_decode(struct frame_decoder *decoder, struct event_message *message,
                         struct error *err) {
    TRY(decode_part(decoder->registry, &message->value, &decoder->value, err));
    /* A binary key, such as a Java long, can look framed by chance. It is then left as it is, and
     * the parser objects only if it needs the key. */
    enum status st = decode_part(decoder->registry, &message->key, &decoder->key, err);
    return st == STATUS_BUSY ? st : STATUS_OK;
}

void frame_decoder_free(struct frame_decoder *decoder) {
    buffer_free(&decoder->key);
    buffer_free(&decoder->value);
}

enum status frame_check_unframed(struct text value, struct error *err) {
    if (text_starts_with(value, "Obj\x01") || text_starts_with(value, "\xc3\x01")) {
        return error_set(err, STATUS_NOT_FOUND,
                         "the message looks like Avro without Confluent's framing; send it with a "
                         "registry's serializer, and set kafka.schema_registry");
    }
    /* Short words can be well-formed Protobuf too, but they hold no control bytes. */
    bool binary = false;
    for (size_t i = 0; i < value.length && !binary; i++) {
        unsigned char c = (unsigned char)value.data[i];
        binary = c < ' ' && c != '\t' && c != '\n' && c != '\r';
    }
    if (!binary || !is_protobuf(decoder_of(value))) return STATUS_OK;
    return error_set(err, STATUS_NOT_FOUND,
                     "the message looks like Protobuf, which cairn cannot read; send JSON or Avro");
}
