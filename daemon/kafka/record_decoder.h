/* Turns Kafka records into events and rejections. One thread. */
#pragma once

#include "connectors/avro/framing.h"
#include "connectors/kafka/fetcher.h"
#include "daemon/kafka/offsets.h"
#include "daemon/kafka/split_watch.h"

/* Start from {0} with `parser`, `topics` and frames.registry set. It owns the parser. */
struct record_decoder {
    struct event_parser *parser;
    const struct text *topics;
    struct frame_decoder frames;
    int64_t now_ms; /* The wall clock, which the caller keeps current. */

    struct split_watch split_watch;
    uint64_t split_events;
    struct error split_warning; /* About the first. */
};

void record_decoder_free(struct record_decoder *decoder);

/* Adds the record to the batch, as events or as a rejection, and updates offset->rows_seen and
 * offset->readable. After a failure it must be offered again. STATUS_NOT_FOUND: it is in a format
 * that cairn cannot read, and it is not known to be a stray. */
enum status record_decode(struct record_decoder *decoder, const struct kafka_item *record,
                          struct partition_offset *offset, struct pending_batch *batch,
                          struct error *err);

/* Whether the record is a valid message, which a tombstone is not. It changes nothing, and fails
 * only if it cannot tell now. */
enum status record_is_valid(struct record_decoder *decoder, const struct kafka_item *record,
                            bool *out, struct error *err);
