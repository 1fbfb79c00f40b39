#include "daemon/ingest/pending_batch.h"

#include <inttypes.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "core/base/codec.h"

void pending_batch_reject(struct pending_batch *batch, const struct event_message *message,
                          const char *origin, const char *reason) {
    if (batch->rejection_count == 2 * REJECTIONS_KEPT) {
        batch->rejection_count = REJECTIONS_KEPT;
        memcpy(batch->rejections, batch->rejections + REJECTIONS_KEPT,
               REJECTIONS_KEPT * sizeof *batch->rejections);
    }
    MEM_RESERVE(batch->rejections, batch->rejection_capacity, batch->rejection_count + 1);
    batch->rejections[batch->rejection_count++] =
        rejection_make(clock_wall_ms(), origin, reason, message->value);
    const struct rejection_sink *sink = &batch->ingest->dead_letters;
    if (sink->send) sink->send(sink->context, message, origin, reason, batch->control);
}

void pending_batch_add_position(struct pending_batch *batch, struct text key, struct text value) {
    encode_text(&batch->encoded_positions, key);
    encode_text(&batch->encoded_positions, value);
}

/* The caller must hold the service's lock, as it must to use the result. */
static struct feed_count *total_of(struct pending_batch *batch, const struct feed_count *count) {
    return feed_counts_at(&batch->ingest->totals, count->counter,
                          (struct text){count->label, count->label_length});
}

/* Raises the totals, and adds their new values to the positions. The caller must hold the service's
 * lock. */
static void add_totals(struct pending_batch *batch) {
    struct buffer key = {0};
    struct buffer value = {0};
    for (size_t i = 0; i < batch->counts.count; i++) {
        struct feed_count *total = total_of(batch, &batch->counts.items[i]);
        total->value += batch->counts.items[i].value;
        key.length = value.length = 0;
        buffer_printf(&key, FEED_TOTAL_PREFIX "%s/", feed_counters[total->counter].name);
        buffer_append(&key, total->label, total->label_length);
        encode_varint(&value, total->value);
        pending_batch_add_position(batch, buffer_text(&key), buffer_text(&value));
    }
    buffer_free(&key);
    buffer_free(&value);
}

enum status pending_batch_submit(struct pending_batch *batch, struct error *err) {
    struct ingest_service *ingest = batch->ingest;
    if (ingest->dead_letters.flush && batch->events.rejected) {
        ingest->dead_letters.flush(ingest->dead_letters.context, batch->control);
        TRY(control_status(batch->control, err));
    }
    pthread_mutex_lock(&ingest->lock);
    size_t source_bytes = batch->encoded_positions.length;
    add_totals(batch);
    size_t count = 0;
    struct decoder in = decoder_of(buffer_text(&batch->encoded_positions));
    for (; decoder_left(&in); count++) {
        MEM_RESERVE(batch->positions, batch->position_capacity, count + 1);
        batch->positions[count].key = decode_text(&in);
        batch->positions[count].value = decode_text(&in);
    }
    batch->encoded_positions.length = source_bytes; /* A second try adds the totals afresh. */
    batch->submission = (struct submission){.events = &batch->events,
                                            .positions = batch->positions,
                                            .position_count = count,
                                            .rejections = batch->rejections,
                                            .rejection_count = batch->rejection_count};
    writer_submit(ingest->app->writer, &batch->submission);
    pthread_mutex_unlock(&ingest->lock);
    return STATUS_OK;
}

enum status pending_batch_wait(struct pending_batch *batch, struct error *err) {
    enum status st = writer_wait(batch->ingest->app->writer, &batch->submission, err);
    for (size_t i = 0; i < batch->counts.count; i++) {
        const struct feed_count *count = &batch->counts.items[i];
        const char *warning = feed_counters[count->counter].warning;
        if (st != STATUS_OK) {
            pthread_mutex_lock(&batch->ingest->lock);
            total_of(batch, count)->value -= count->value;
            pthread_mutex_unlock(&batch->ingest->lock);
        } else if (warning) {
            log_warning("%s (%s%s%" PRIu64 " more)", warning, count->label,
                        count->label_length ? ", " : "", count->value);
        }
    }
    return st;
}

void pending_batch_clear(struct pending_batch *batch) {
    event_batch_clear(&batch->events);
    batch->counts.count = 0;
    batch->rejection_count = 0;
    batch->encoded_positions.length = 0;
}

void pending_batch_free(struct pending_batch *batch) {
    event_batch_free(&batch->events);
    feed_counts_free(&batch->counts);
    free(batch->rejections);
    free(batch->positions);
    buffer_free(&batch->encoded_positions);
}
