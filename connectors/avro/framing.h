/* Confluent's framing of keys and values: a zero byte, a schema id in four big-endian bytes, and
 * then the data. No JSON starts with a zero byte. */
#pragma once

#include "connectors/avro/registry.h"
#include "connectors/formats/event_parser.h"

/* Start from {0} with the registry set, if there is one. One thread at a time. */
struct frame_decoder {
    struct registry *registry;
    struct buffer key;
    struct buffer value;
};

/* 0 if the bytes are not framed. */
static inline uint32_t frame_schema_id(struct text bytes) {
    const unsigned char *at = (const unsigned char *)bytes.data;
    if (bytes.length < 5 || at[0] != 0 || at[1] >= 0x80) return 0;
    return (uint32_t)at[1] << 24 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 8 | at[4];
}

/* Replaces a framed key and value with JSON, which lasts until the next call. Fails with
 * STATUS_INVALID for damaged data, STATUS_BUSY while the registry fails, and STATUS_NOT_FOUND for a
 * format that cannot be read, naming it and the remedy. */
enum status frame_decode(struct frame_decoder *decoder, struct event_message *message,
                         struct error *err);
void frame_decoder_free(struct frame_decoder *decoder);

/* Fails with STATUS_NOT_FOUND, as above, if an unframed value looks like Protobuf or Avro. */
enum status frame_check_unframed(struct text value, struct error *err);
