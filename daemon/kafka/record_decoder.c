#include "daemon/kafka/record_decoder.h"

#include <inttypes.h>
#include <stdio.h>

/* A producer's clock sets a record's time. One far ahead would freeze a profile's decay. */
enum { MAX_CLOCK_SKEW_MS = 3600 * 1000 };

/* More unreadable frames in a row than this mean that the producer or the registry has changed. */
enum { MAX_STRAYS = 16 };

void record_decoder_free(struct record_decoder *decoder) {
    event_parser_destroy(decoder->parser);
    frame_decoder_free(&decoder->frames);
}

static struct event_message message_of(const struct record_decoder *decoder,
                                       const struct kafka_item *record) {
    bool believable =
        record->time_ms >= 0 && record->time_ms <= decoder->now_ms + MAX_CLOCK_SKEW_MS;
    return (struct event_message){.value = record->value,
                                  .arrival_ms = believable ? record->time_ms : decoder->now_ms,
                                  .key = record->key,
                                  .topic = decoder->topics[record->topic]};
}

static void watch_for_split(struct record_decoder *decoder, const struct kafka_item *record,
                            const struct event_batch *events) {
    /* A batch this large is of a backlog. Its start is enough to find a fault that most users have,
     * and the rest would only overwrite the table. */
    if (events->count > SPLIT_WATCH_SLOTS) return;
    const struct event *event = &events->events[events->count - 1];
    if (event->row_key.length || event_parser_last_format(decoder->parser) != EVENT_FORMAT_CAIRN)
        return;
    struct text user = event_batch_text(events, event->user);
    int32_t other = split_watch_see(&decoder->split_watch, record->topic, user, record->partition);
    if (other < 0 || decoder->split_events++ > 0) return;
    error_format(&decoder->split_warning,
                 "events of user %s came on partitions %d and %d of %s, so their order is not "
                 "certain; key messages by user, with Java's partitioner",
                 text_quote(user).string, other, record->partition,
                 decoder->topics[record->topic].data);
}

enum status record_decode(struct record_decoder *decoder, const struct kafka_item *record,
                          struct partition_offset *offset, struct pending_batch *batch,
                          struct error *err) {
    struct event_message message = message_of(decoder, record);
    message.rows_seen = &offset->rows_seen;
    message.counts = &batch->counts;
    enum status st = STATUS_OK;
    if (frame_schema_id(message.value) || frame_schema_id(message.key))
        st = frame_decode(&decoder->frames, &message, err);
    if (st == STATUS_NOT_FOUND && record->offset >= offset->found_offset) {
        bool lost_registry = offset->used_registry && !decoder->frames.registry;
        if (lost_registry || ++offset->strays > MAX_STRAYS) offset->readable = false;
    }
    if (!offset->readable) {
        if (st == STATUS_OK) st = frame_check_unframed(message.value, err);
        if (st == STATUS_NOT_FOUND) return st;
    }
    size_t count_before = batch->events.count;
    if (st == STATUS_OK) {
        st = event_parse(decoder->parser, &message, &batch->events, err);
    } else if (status_rejects_message(st)) {
        batch->events.rejected++;
    }
    if (st == STATUS_OK) {
        if (record->value.length > 0) {
            offset->readable = true;
            offset->used_registry |= decoder->frames.registry && frame_schema_id(record->value);
            offset->strays = 0;
        }
        if (batch->events.count > count_before) watch_for_split(decoder, record, &batch->events);
        return st;
    }
    if (!status_rejects_message(st)) return st;
    char origin[300];
    snprintf(origin, sizeof origin, "kafka %s/%d@%" PRId64, message.topic.data, record->partition,
             record->offset);
    message = message_of(decoder, record); /* A dead letter has the bytes as they came. */
    pending_batch_reject(batch, &message, origin, err->text);
    return STATUS_OK;
}

enum status record_is_valid(struct record_decoder *decoder, const struct kafka_item *record,
                            bool *out, struct error *err) {
    struct event_message message = message_of(decoder, record);
    struct event_batch events = {0};
    enum status st = frame_decode(&decoder->frames, &message, err);
    if (st == STATUS_OK) st = event_parse(decoder->parser, &message, &events, err);
    event_batch_free(&events);
    *out = st == STATUS_OK && record->value.length > 0;
    return status_rejects_message(st) ? STATUS_OK : st;
}
