#include "daemon/kafka/gatherer.h"

#include <inttypes.h>
#include <stdio.h>

#include "connectors/system/clock.h"

/* Large enough that the sync is a small part of a batch's cost, and small enough to apply in tens
 * of milliseconds. */
enum { BATCH_MAX_RECORDS = 1 << 16, BATCH_MAX_BYTES = 16 << 20 };

/* A producer's clock sets a record's time. One far ahead would freeze a profile's decay. */
enum { MAX_CLOCK_SKEW_MS = 3600 * 1000 };

struct gatherer *gatherer_create(struct ledger *ledger, const struct survey *survey,
                                 const bool *vanished, const struct event_parser_options *options) {
    struct gatherer *gatherer = mem_zeroed(1, sizeof *gatherer);
    gatherer->parser = event_parser_create(options);
    size_t capacity = 0;
    for (size_t topic = 0; topic < survey->topic_count; topic++) {
        for (size_t i = 0; i < survey->topics[topic].partition_count; i++) {
            struct place *place = &ledger->topics[topic].places[i];
            bool verifying = place->last_offset >= survey->topics[topic].ranges[i].begin;
            gatherer->unverified += verifying;
            MEM_RESERVE(gatherer->sources, capacity, gatherer->source_count + 1);
            gatherer->sources[gatherer->source_count++] =
                (struct source){text_of(ledger->topics[topic].name),
                                topic,
                                (int32_t)i,
                                place,
                                verifying,
                                vanished[topic]};
        }
    }
    return gatherer;
}

void gatherer_destroy(struct gatherer *gatherer) {
    if (!gatherer) return;
    event_parser_destroy(gatherer->parser);
    free(gatherer->sources);
    free(gatherer);
}

void gatherer_begin(struct gatherer *gatherer, struct pending_batch *intake) {
    pending_batch_clear(intake);
    gatherer->intake = intake;
    gatherer->records = 0;
    gatherer->bytes = 0;
}

bool gatherer_is_full(const struct gatherer *gatherer) {
    return gatherer->records >= BATCH_MAX_RECORDS || gatherer->bytes >= BATCH_MAX_BYTES;
}

static uint64_t record_hash(const struct kafka_item *item) {
    return XXH3_64bits(item->value.data, item->value.length) ^ (uint64_t)item->time_ms;
}

/* Compaction may have removed the last record read, but can never put another at its offset, nor
 * between it and the next. An early end proves nothing: a new leader or a follower may not have
 * learnt yet how much is committed, and a log that really is shorter shows in the next survey. */
static void verify(struct gatherer *gatherer, struct source *source,
                   const struct kafka_item *item) {
    const struct place *place = source->place;
    bool read_before = item->offset < place->next;
    if (read_before && item->kind == KAFKA_END) return;
    bool same = read_before
                    ? item->offset == place->last_offset && record_hash(item) == place->last_hash
                    : !source->must_verify;
    source->verifying = false;
    gatherer->unverified--;
    if (same) return;
    gatherer->outcome = GATHER_REPLACED;
    gatherer->replaced_topic = source->topic.data;
    error_format(&gatherer->problem,
                 "offset %" PRId64
                 " of partition %d no longer holds the record that was read there",
                 place->last_offset, source->partition);
}

static void watch_for_split(struct gatherer *gatherer, const struct source *source) {
    const struct event_batch *batch = &gatherer->intake->events;
    const struct event *event = &batch->events[batch->count - 1];
    if (event->row_key.length || event_parser_last_format(gatherer->parser) != EVENT_FORMAT_CAIRN)
        return;
    struct text user = event_batch_text(batch, event->user);
    int32_t other =
        split_watch_see(&gatherer->split_watch, source->topic_index, user, source->partition);
    if (other < 0 || gatherer->split_events++ > 0) return;
    error_format(&gatherer->split_warning,
                 "events of user %s came on partitions %d and %d of %s, so their order is not "
                 "certain; key messages by user, with Java's partitioner",
                 text_quote(user).string, other, source->partition, source->topic.data);
}

static void decode(struct gatherer *gatherer, const struct source *source,
                   const struct kafka_item *item) {
    if (gatherer->records++ == 0) gatherer->now_ms = clock_wall_ms();
    gatherer->bytes += item->key.length + item->value.length;
    bool believable = item->time_ms >= 0 && item->time_ms <= gatherer->now_ms + MAX_CLOCK_SKEW_MS;
    struct event_message message = {.value = item->value,
                                    .arrival_ms = believable ? item->time_ms : gatherer->now_ms,
                                    .key = item->key,
                                    .topic = source->topic,
                                    .history = &source->place->history};
    struct event_batch *batch = &gatherer->intake->events;
    size_t count_before = batch->count;
    struct error reason;
    if (event_parse(gatherer->parser, &message, batch, &reason) != STATUS_OK) {
        char origin[300];
        snprintf(origin, sizeof origin, "kafka %s/%d@%" PRId64, source->topic.data,
                 source->partition, item->offset);
        pending_batch_reject(gatherer->intake, &message, origin, reason.text);
    } else if (batch->count > count_before) {
        watch_for_split(gatherer, source);
    }
}

bool gatherer_visit(void *context, const struct kafka_item *item) {
    struct gatherer *gatherer = context;
    if (item->kind == KAFKA_FAULT || item->kind == KAFKA_OUT_OF_RANGE) {
        gatherer->outcome = item->kind == KAFKA_FAULT ? GATHER_FAULT : GATHER_OUT_OF_RANGE;
        error_format(&gatherer->problem, "cannot read: %s",
                     item->kind == KAFKA_FAULT ? item->value.data : "offset out of range");
        return false;
    }
    struct source *source = &gatherer->sources[item->source];
    struct place *place = source->place;
    if (source->verifying) verify(gatherer, source, item);
    if (gatherer->outcome != GATHER_GO_ON) return false;
    int64_t next = item->offset + (item->kind == KAFKA_RECORD);
    if (next <= place->next) return true;
    place->next = next;
    place->changed = true;
    if (item->kind == KAFKA_END) return true;
    place->last_offset = item->offset;
    place->last_hash = record_hash(item);
    decode(gatherer, source, item);
    return !gatherer_is_full(gatherer);
}
