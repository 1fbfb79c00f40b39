#include "daemon/kafka/consumer.h"

#include <inttypes.h>
#include <stdio.h>

#include "daemon/kafka/record_decoder.h"

enum {
    /* Large enough that the sync is a small part of a batch's cost, and small enough to apply in
     * tens of milliseconds. */
    BATCH_MAX_RECORDS = 1 << 16,
    BATCH_MAX_BYTES = 16 << 20,
    /* A smaller batch is topped up after the wait for the writer, which then idles only briefly. */
    SMALL_BATCH_RECORDS = 4096,
    /* How far an idle partition's stored complete_ms may lag. */
    IDLE_SAVE_MS = 10 * 60 * 1000,
};

struct consumed_partition {
    enum partition_state state;
    bool fetching;    /* Also true while WAITING, from a fault until the end of that step. */
    bool must_verify; /* The topic was gone for a while, so compaction is no excuse. */
    bool changed;     /* `read` is still to be stored. */
    struct partition_offset read;
    struct partition_offset submitted; /* As last given to the writer. */
    double waiting_since;
    char *fault;                  /* NULL once it has moved on, or reached its end. */
    struct kafka_watermarks seen; /* The last known; `known` is as of the last metadata. */
};

struct consumed_topic {
    const char *name;
    struct consumed_partition *partitions;
    size_t count;
    size_t stored_count;
};

struct consumer {
    const struct broker_settings *settings;
    struct consumer_ports ports;
    struct consumed_topic *topics;
    struct text *topic_names;
    struct offsets_head head;
    bool head_changed;
    bool must_restart; /* Set where the fetcher cannot be reset at once. */
    double restarted_at;
    double checked_at;
    double wanted_at;

    /* One batch fills while the writer has the other. It holds whatever came meanwhile: one record
     * when it is quiet, tens of thousands under load. */
    struct pending_batch batches[2];
    struct pending_batch *filling;
    size_t records;
    size_t bytes;
    struct pending_batch *writing;   /* NULL once it is durable. */
    struct consumer_report *written; /* To publish then. */
    bool write_failed;               /* `writing` is ours again, and must go first. */

    struct record_decoder decoder;
};

#define FOR_EACH_TOPIC(consumer)                                                                   \
    for (struct consumed_topic *topic = (consumer)->topics;                                        \
         topic < (consumer)->topics + (consumer)->settings->topics.count; topic++)

/* Partitions. */

static void set_offset(struct consumed_partition *partition, int64_t next) {
    partition->read = (struct partition_offset){
        .next = next, .last_offset = -1, .rows_seen = partition->read.rows_seen};
    partition->submitted = partition->read;
    partition->changed = true;
}

static void clear_fault(struct consumed_partition *partition) {
    free(partition->fault);
    partition->fault = NULL;
}

static void set_partition_count(struct consumed_topic *topic, size_t count, int64_t next) {
    while (topic->count > count) clear_fault(&topic->partitions[--topic->count]);
    if (topic->count == count) return;
    topic->partitions = mem_resize(topic->partitions, count, sizeof *topic->partitions);
    for (; topic->count < count; topic->count++) {
        topic->partitions[topic->count] = (struct consumed_partition){0};
        set_offset(&topic->partitions[topic->count], next);
    }
}

static bool has_read(const struct consumed_topic *topic) {
    for (size_t i = 0; i < topic->count; i++) {
        if (topic->partitions[i].read.next > 0) return true;
    }
    return false;
}

/* Sends the partition back to WAITING. Without a cause nothing is wrong, and it need not wait long.
 */
static void hold(struct consumer *consumer, struct consumed_topic *topic,
                 struct consumed_partition *partition, const char *cause) {
    partition->state = PARTITION_WAITING;
    partition->waiting_since = consumer->ports.clock_seconds();
    clear_fault(partition);
    if (cause) {
        struct error fault;
        error_format(&fault, "cannot read %s/%td at offset %" PRId64 ": %s", topic->name,
                     partition - topic->partitions, partition->read.next, cause);
        partition->fault = mem_copy_string(fault.text);
    } else {
        consumer->wanted_at = partition->waiting_since;
    }
}

static void begin_batch(struct consumer *consumer, struct pending_batch *batch) {
    pending_batch_clear(batch);
    consumer->filling = batch;
    consumer->records = consumer->bytes = 0;
}

/* Drops the batch that is filling, since it may be from another log. If not, it is read again. */
static void restart(struct consumer *consumer) {
    consumer->ports.fetcher->reset(consumer->ports.fetcher);
    begin_batch(consumer, consumer->filling);
    FOR_EACH_TOPIC(consumer) {
        for (size_t i = 0; i < topic->count; i++) {
            topic->partitions[i].state = PARTITION_WAITING;
            topic->partitions[i].fetching = false;
            topic->partitions[i].read = topic->partitions[i].submitted;
        }
    }
    consumer->must_restart = false;
    consumer->wanted_at = consumer->restarted_at = consumer->ports.clock_seconds();
}

static void set_stop(struct consumer *consumer, enum stop_kind kind, const char *topic,
                     const struct error *evidence) {
    struct offsets_head *head = &consumer->head;
    head->stop = kind;
    head->stop_reason = *evidence;
    if (kind == STOP_REPLACED)
        error_prefix(&head->stop_reason, "topic %s was recreated or has lost records", topic);
    snprintf(head->stopped_topic, sizeof head->stopped_topic, "%s", topic);
    consumer->head_changed = true;
    consumer->must_restart = kind != STOP_NONE;
}

/* Writing. */

static bool batch_is_full(const struct consumer *consumer) {
    return consumer->records >= BATCH_MAX_RECORDS || consumer->bytes >= BATCH_MAX_BYTES ||
           consumer->filling->events.text.length >= BATCH_MAX_BYTES;
}

static struct consumer_report *make_report(const struct consumer *consumer) {
    size_t count = 0;
    for (size_t i = 0; i < consumer->settings->topics.count; i++)
        count += consumer->topics[i].count;
    struct consumer_report *report =
        mem_alloc(sizeof *report + count * sizeof report->partitions[0]);
    *report = (struct consumer_report){.checked_at = consumer->checked_at,
                                       .wanted_at = consumer->wanted_at,
                                       .backlog = batch_is_full(consumer),
                                       .split_warning = consumer->decoder.split_warning,
                                       .split_events = consumer->decoder.split_events};
    shared_init(&report->shared, free);
    if (consumer->head.stop) report->stop = consumer->head.stop_reason;
    FOR_EACH_TOPIC(consumer) {
        for (size_t i = 0; i < topic->count; i++) {
            const struct consumed_partition *partition = &topic->partitions[i];
            report->partitions[report->count++] =
                (struct partition_report){(size_t)(topic - consumer->topics), i, partition->state,
                                          partition->fault != NULL, partition->read};
            if (partition->fault && !report->fault.text[0])
                error_format(&report->fault, "%s", partition->fault);
        }
    }
    return report;
}

static void fail_write(struct consumer *consumer, struct error *err) {
    consumer->write_failed = consumer->must_restart = true;
    error_prefix(err, "cannot store events");
    consumer->ports.publish(consumer->ports.context, NULL, err->text);
}

static void begin_write(struct consumer *consumer) {
    struct error err;
    consumer->write_failed = false;
    if (consumer->ports.submit(consumer->writing, &err) != STATUS_OK) fail_write(consumer, &err);
}

/* Whether all that was submitted is durable. */
static bool finish_write(struct consumer *consumer) {
    if (!consumer->writing || consumer->write_failed) return !consumer->write_failed;
    struct error err;
    if (consumer->ports.wait(consumer->writing, &err) != STATUS_OK) {
        fail_write(consumer, &err);
        return false;
    }
    consumer->ports.publish(consumer->ports.context, consumer->written, NULL);
    consumer->writing = NULL;
    consumer->written = NULL;
    return true;
}

/* Submits the filling batch with its offsets, once the one before it is durable. Returns false,
 * having submitted nothing, if the consumer must restart first. */
static bool flush(struct consumer *consumer) {
    struct kafka_fetcher *fetcher = consumer->ports.fetcher;
    if (!finish_write(consumer) || fetcher->interrupted(fetcher)) consumer->must_restart = true;
    if (consumer->must_restart) return false;
    struct pending_batch *batch = consumer->filling;
    if (consumer->head_changed) offsets_put_head(batch, &consumer->head);
    consumer->head_changed = false;
    FOR_EACH_TOPIC(consumer) {
        for (size_t i = 0; i < topic->count; i++) {
            struct consumed_partition *partition = &topic->partitions[i];
            if (!partition->changed) continue;
            offsets_put(batch, topic->name, i, &partition->read);
            partition->submitted = partition->read;
            partition->changed = false;
        }
        for (size_t i = topic->count; i < topic->stored_count; i++)
            offsets_put(batch, topic->name, i, NULL);
        topic->stored_count = topic->count;
    }
    struct consumer_report *report = make_report(consumer);
    if (batch->encoded_positions.length == 0) {
        consumer->ports.publish(consumer->ports.context, report, NULL);
        return true;
    }
    consumer->written = report;
    consumer->writing = batch;
    begin_batch(consumer, &consumer->batches[batch == consumer->batches]);
    begin_write(consumer);
    return true;
}

/* Reading. */

static uint64_t record_hash(const struct kafka_item *item) {
    return XXH3_64bits(item->value.data, item->value.length) ^ (uint64_t)item->time_ms;
}

/* Compaction may have removed the last record read, but can never put another at its offset, nor
 * between it and the next. An early end proves nothing: a new leader or a follower may not have
 * learnt yet how much is committed, and a log that really is shorter shows in the metadata. */
static void verify(struct consumer *consumer, const struct consumed_topic *topic,
                   struct consumed_partition *partition, const struct kafka_item *item) {
    const struct partition_offset *offset = &partition->read;
    bool read_before = item->offset < offset->next;
    if (read_before && item->kind == KAFKA_END) return;
    if (read_before ? item->offset == offset->last_offset && record_hash(item) == offset->last_hash
                    : !partition->must_verify) {
        partition->state = PARTITION_READING;
        partition->must_verify = false;
        return;
    }
    struct error evidence;
    error_format(&evidence,
                 "offset %" PRId64
                 " of partition %d no longer holds the record that was read there",
                 offset->last_offset, item->partition);
    set_stop(consumer, STOP_REPLACED, topic->name, &evidence);
}

/* Decodes a record, and moves the offset past it or to the log's end. */
static void advance(struct consumer *consumer, struct consumed_topic *topic,
                    struct consumed_partition *partition, const struct kafka_item *item) {
    struct partition_offset *offset = &partition->read;
    bool is_record = item->kind == KAFKA_RECORD;
    if (consumer->records == 0) consumer->decoder.now_ms = consumer->ports.clock_wall_ms();
    int64_t now_ms = consumer->decoder.now_ms;
    if (item->offset >= offset->next) {
        struct error err;
        enum status st = STATUS_OK;
        if (is_record)
            st = record_decode(&consumer->decoder, item, offset, consumer->filling, &err);
        if (st != STATUS_OK) {
            hold(consumer, topic, partition, err.text);
            if (st == STATUS_NOT_FOUND) partition->state = PARTITION_SEARCHING;
            partition->changed |= offset->readable != partition->submitted.readable;
            return;
        }
        if (partition->fault) clear_fault(partition);
        /* Until something has been read, no missed tombstone can matter. */
        if (item->offset > offset->next && offset->last_offset >= 0)
            offset->hole_age_ms = MAX(offset->hole_age_ms, now_ms - offset->complete_ms);
        if (!is_record || offset->last_offset < 0) offset->complete_ms = now_ms;
        partition->changed |= item->offset + is_record > offset->next;
        offset->next = item->offset + is_record;
        if (is_record) {
            offset->last_offset = item->offset;
            offset->last_hash = record_hash(item);
            consumer->records++;
            consumer->bytes += item->key.length + item->value.length;
        }
    }
    if (is_record && item->time_ms <= now_ms)
        offset->complete_ms = MAX(offset->complete_ms, item->time_ms);
}

static void search(struct consumer *consumer, struct consumed_topic *topic,
                   struct consumed_partition *partition, const struct kafka_item *record) {
    struct error err;
    bool valid = false;
    if (record_is_valid(&consumer->decoder, record, &valid, &err) != STATUS_OK) {
        hold(consumer, topic, partition, err.text);
    } else if (valid) {
        partition->read.readable = partition->changed = true;
        partition->read.found_offset = record->offset;
        hold(consumer, topic, partition, NULL);
    }
}

static bool visit(void *context, const struct kafka_item *item) {
    struct consumer *consumer = context;
    struct consumed_topic *topic = &consumer->topics[item->topic];
    if ((size_t)item->partition >= topic->count) return true;
    struct consumed_partition *partition = &topic->partitions[item->partition];
    if (partition->state == PARTITION_WAITING) return true; /* Fetched before it was held. */
    if (item->kind == KAFKA_FAULT || item->kind == KAFKA_OUT_OF_RANGE) {
        /* An offset out of range is for the next metadata to explain. */
        hold(consumer, topic, partition, item->kind == KAFKA_FAULT ? item->value.data : NULL);
        return true;
    }
    if (partition->state == PARTITION_VERIFYING) verify(consumer, topic, partition, item);
    if (partition->state == PARTITION_READING) {
        advance(consumer, topic, partition, item);
    } else if (partition->state == PARTITION_SEARCHING && item->kind == KAFKA_RECORD) {
        search(consumer, topic, partition, item);
    }
    if (batch_is_full(consumer)) flush(consumer);
    return !consumer->must_restart;
}

/* Metadata. */

static bool is_other_cluster(const struct consumer *consumer,
                             const struct kafka_metadata *metadata) {
    const char *stored = consumer->head.cluster.string;
    return stored[0] && metadata->cluster.string[0] &&
           strcmp(stored, metadata->cluster.string) != 0;
}

static void adopt_cluster(struct consumer *consumer, const struct kafka_metadata *metadata) {
    const char *id = metadata->cluster.string;
    if (!id[0] || strcmp(consumer->head.cluster.string, id) == 0) return;
    consumer->head.cluster = metadata->cluster;
    consumer->head_changed = true;
}

/* Notes the watermarks, and returns whether they cast doubt on a running fetch. They cannot prove
 * a loss, since the fetch may have read on after they were taken. */
static bool observe(struct consumer *consumer, const struct kafka_metadata *metadata) {
    bool doubt = false;
    int64_t now_ms = consumer->ports.clock_wall_ms();
    FOR_EACH_TOPIC(consumer) {
        size_t t = (size_t)(topic - consumer->topics);
        const struct kafka_topic_metadata *said = &metadata->topics[t];
        bool changed = said->missing || is_other_cluster(consumer, metadata) ||
                       (said->partition_count && said->partition_count != topic->count);
        for (size_t i = 0; i < topic->count; i++) {
            struct consumed_partition *partition = &topic->partitions[i];
            const struct kafka_watermarks *marks = kafka_metadata_watermarks(metadata, t, i);
            partition->must_verify |= said->missing;
            doubt |= partition->fetching && changed;
            if (!marks) {
                partition->seen.known = false;
                continue;
            }
            /* librdkafka would wait a minute for a leader that hangs, though it is replaced. */
            bool failed_over = !partition->seen.known && marks->leader != partition->seen.leader;
            doubt |= partition->fetching && (failed_over || marks->end < partition->seen.end);
            partition->seen = *marks;
            if (partition->state == PARTITION_READING && partition->read.next >= marks->end) {
                partition->read.complete_ms = now_ms;
                partition->changed |= now_ms - partition->submitted.complete_ms > IDLE_SAVE_MS;
            }
        }
    }
    return doubt;
}

/* Whether the metadata began after the partition's last read, so that the two can be compared. */
static const struct kafka_watermarks *final_watermarks(const struct consumed_partition *partition,
                                                       const struct kafka_metadata *metadata) {
    bool final = !partition->fetching && partition->waiting_since <= metadata->began_at;
    return final && partition->seen.known ? &partition->seen : NULL;
}

/* A log only grows at its end, and a topic never loses partitions. */
static bool has_shrunk(const struct consumed_topic *topic, const struct kafka_metadata *metadata,
                       size_t partition_count, struct error *evidence) {
    if (partition_count < topic->count && has_read(topic)) {
        error_format(evidence, "it has %zu partitions, and had %zu", partition_count, topic->count);
        return true;
    }
    for (size_t i = 0; i < topic->count; i++) {
        const struct kafka_watermarks *marks = final_watermarks(&topic->partitions[i], metadata);
        int64_t next = topic->partitions[i].read.next;
        if (!marks || next <= marks->end) continue;
        error_format(evidence,
                     "partition %zu ends at offset %" PRId64 ", but was read up to %" PRId64, i,
                     marks->end, next);
        return true;
    }
    return false;
}

/* Gives new partitions their offsets, and sets a stop if records were lost. */
static void check_topic(struct consumer *consumer, struct consumed_topic *topic,
                        const struct kafka_metadata *metadata) {
    const struct kafka_topic_metadata *said = &metadata->topics[topic - consumer->topics];
    bool from_latest = consumer->settings->start == START_LATEST;
    /* All that a topic gets after it was seen missing is new, so "latest" must skip none of it. */
    if (said->missing && from_latest && topic->count == 0) set_partition_count(topic, 1, 0);
    if (said->partition_count == 0) return;
    struct error evidence;
    if (has_shrunk(topic, metadata, said->partition_count, &evidence)) {
        set_stop(consumer, STOP_REPLACED, topic->name, &evidence);
        return;
    }
    /* A partition that was added to a known topic is owed from its very first record. */
    set_partition_count(topic, said->partition_count, topic->count ? 0 : OFFSET_UNCHOSEN);
    for (size_t i = 0; i < topic->count; i++) {
        struct consumed_partition *partition = &topic->partitions[i];
        if (said->partitions[i].known) partition->seen = said->partitions[i];
        const struct kafka_watermarks *marks = final_watermarks(partition, metadata);
        if (marks && partition->read.next == OFFSET_UNCHOSEN)
            set_offset(partition, from_latest ? marks->end : marks->begin);
        if (!marks || partition->read.next >= marks->begin) continue;
        error_format(&evidence,
                     "Kafka no longer holds offsets %" PRId64 " to %" PRId64
                     " of %s/%zu: retention removed them before they were read",
                     partition->read.next, marks->begin - 1, topic->name, i);
        set_stop(consumer, STOP_DROPPED, topic->name, &evidence);
        return;
    }
}

static void start_partitions(struct consumer *consumer, struct consumed_topic *topic,
                             const struct kafka_metadata *metadata) {
    struct kafka_fetcher *fetcher = consumer->ports.fetcher;
    for (size_t i = 0; i < topic->count; i++) {
        struct consumed_partition *partition = &topic->partitions[i];
        const struct kafka_watermarks *marks = final_watermarks(partition, metadata);
        if (!marks) continue;
        bool verifying = partition->read.last_offset >= marks->begin;
        int64_t first = verifying ? partition->read.last_offset : partition->read.next;
        struct error err;
        if (fetcher->start(fetcher, (size_t)(topic - consumer->topics), (int32_t)i, first, &err)) {
            hold(consumer, topic, partition, err.text);
            continue;
        }
        partition->fetching = true;
        partition->must_verify &= verifying;
        partition->state = verifying ? PARTITION_VERIFYING : PARTITION_READING;
    }
}

static void reconcile(struct consumer *consumer, const struct kafka_metadata *metadata) {
    if (observe(consumer, metadata)) consumer->must_restart = true;
    if (consumer->must_restart || metadata->began_at < consumer->restarted_at) return;
    consumer->checked_at = metadata->began_at;
    FOR_EACH_TOPIC(consumer) {
        if (consumer->head.stop || !is_other_cluster(consumer, metadata) || !has_read(topic))
            continue;
        struct error evidence;
        error_format(&evidence,
                     "the brokers belong to cluster %s, but the stored offsets are from cluster %s",
                     metadata->cluster.string, consumer->head.cluster.string);
        set_stop(consumer, STOP_OTHER_CLUSTER, "", &evidence);
    }
    if (!consumer->head.stop) adopt_cluster(consumer, metadata);
    FOR_EACH_TOPIC(consumer) {
        if (!consumer->head.stop) check_topic(consumer, topic, metadata);
    }
    FOR_EACH_TOPIC(consumer) {
        if (!consumer->head.stop) start_partitions(consumer, topic, metadata);
    }
}

/* The interface. */

void consumer_step(struct consumer *consumer, const struct kafka_metadata *metadata) {
    struct kafka_fetcher *fetcher = consumer->ports.fetcher;
    if (metadata && consumer->write_failed) {
        begin_write(consumer);
        finish_write(consumer);
    }
    if (metadata && !metadata->failure.text[0] && !consumer->write_failed)
        reconcile(consumer, metadata);

    bool writer_is_busy = consumer->writing && !consumer->write_failed;
    bool idle = !metadata && !writer_is_busy;
    if (!consumer->must_restart) fetcher->read(fetcher, idle, visit, consumer);
    if (writer_is_busy && consumer->records < SMALL_BATCH_RECORDS && finish_write(consumer) &&
        !consumer->must_restart) {
        fetcher->read(fetcher, false, visit, consumer);
    }
    if (!flush(consumer)) {
        restart(consumer);
        if (!consumer->write_failed) flush(consumer);
    }

    FOR_EACH_TOPIC(consumer) {
        for (size_t i = 0; i < topic->count; i++) {
            struct consumed_partition *partition = &topic->partitions[i];
            if (partition->state != PARTITION_WAITING || !partition->fetching) continue;
            fetcher->stop(fetcher, (size_t)(topic - consumer->topics), (int32_t)i);
            partition->fetching = false;
        }
    }
}

static void resume_topic(struct consumed_topic *topic, const struct kafka_topic_metadata *said,
                         bool replaced, enum resume_from from, struct json_writer *moves) {
    size_t known_count = topic->count;
    set_partition_count(topic, said->partition_count, known_count ? 0 : OFFSET_UNCHOSEN);
    for (size_t i = 0; i < topic->count; i++) {
        const struct kafka_watermarks *marks = &said->partitions[i];
        struct consumed_partition *partition = &topic->partitions[i];
        int64_t was = partition->read.next;
        if (!marks->known || (!replaced && (was == OFFSET_UNCHOSEN || was >= marks->begin)))
            continue;
        int64_t next = MAX(marks->begin, MIN(was, marks->end));
        if (from != RESUME_NEAREST) next = from == RESUME_LATEST ? marks->end : marks->begin;
        set_offset(partition, next);
        clear_fault(partition);
        json_open_object(moves, NULL);
        json_put_string(moves, "topic", topic->name);
        json_put_uint(moves, "partition", i);
        json_put_int(moves, "from", MAX(was, 0));
        json_put_int(moves, "to", next);
        json_close_object(moves);
    }
}

static bool was_replaced(const struct consumer *consumer, const struct consumed_topic *topic,
                         const struct kafka_metadata *metadata) {
    const struct offsets_head *head = &consumer->head;
    size_t count = metadata->topics[topic - consumer->topics].partition_count;
    struct error evidence;
    return is_other_cluster(consumer, metadata) ||
           (head->stop == STOP_REPLACED && strcmp(head->stopped_topic, topic->name) == 0) ||
           (count && has_shrunk(topic, metadata, count, &evidence));
}

enum status consumer_resume(struct consumer *consumer, const struct kafka_metadata *metadata,
                            enum resume_from from, struct json_writer *moves, struct error *err) {
    if (!finish_write(consumer)) return error_set(err, STATUS_BUSY, "cannot store offsets");
    bool stopped = consumer->head.stop;
    if (stopped) observe(consumer, metadata);
    FOR_EACH_TOPIC(consumer) {
        const struct kafka_topic_metadata *said = &metadata->topics[topic - consumer->topics];
        if (stopped && said->error.text[0] && !said->missing &&
            was_replaced(consumer, topic, metadata))
            return error_set(err, STATUS_BUSY, "Kafka: %s", said->error.text);
    }
    FOR_EACH_TOPIC(consumer) {
        const struct kafka_topic_metadata *said = &metadata->topics[topic - consumer->topics];
        bool replaced = stopped && was_replaced(consumer, topic, metadata);
        /* A topic that is only missing may come back as it was, and would then be read twice. */
        if (replaced || (stopped && said->partition_count))
            resume_topic(topic, said, replaced, from, moves);
        for (size_t i = 0; !stopped && i < topic->count; i++) {
            struct consumed_partition *partition = &topic->partitions[i];
            partition->read.hole_age_ms = partition->submitted.hole_age_ms = 0;
            partition->changed = true;
        }
    }
    if (stopped) {
        adopt_cluster(consumer, metadata);
        set_stop(consumer, STOP_NONE, "", &(struct error){""});
    }
    restart(consumer);
    if (flush(consumer) && finish_write(consumer)) return STATUS_OK;
    return error_set(err, STATUS_IO, "cannot store the offsets yet; ingest resumes when it can");
}

enum status consumer_load(void *context, struct text key, struct text value, struct error *err) {
    struct consumer *consumer = context;
    struct offsets_record record;
    TRY(offsets_decode(key, value, &record, err));
    if (record.topic.length == 0) consumer->head = record.head;
    FOR_EACH_TOPIC(consumer) {
        if (!text_is(record.topic, topic->name)) continue;
        /* Keys come in the order of their text: 1, 10, 2. */
        set_partition_count(topic, MAX(topic->count, record.partition + 1), 0);
        topic->partitions[record.partition] =
            (struct consumed_partition){.read = record.offset, .submitted = record.offset};
        topic->stored_count = topic->count;
    }
    return STATUS_OK;
}

struct consumer *consumer_create(const struct broker_settings *settings,
                                 struct consumer_ports ports) {
    struct consumer *consumer = mem_zeroed(1, sizeof *consumer);
    consumer->settings = settings;
    consumer->ports = ports;
    consumer->topics = mem_zeroed(settings->topics.count, sizeof *consumer->topics);
    consumer->topic_names = mem_zeroed(settings->topics.count, sizeof *consumer->topic_names);
    for (size_t i = 0; i < settings->topics.count; i++) {
        consumer->topics[i].name = settings->topics.items[i];
        consumer->topic_names[i] = text_of(settings->topics.items[i]);
    }
    consumer->batches[0] = consumer->batches[1] =
        (struct pending_batch){.ingest = ports.ingest, .control = ports.control};
    consumer->filling = consumer->batches;
    consumer->decoder.parser = event_parser_create(&ports.ingest->parser);
    consumer->decoder.topics = consumer->topic_names;
    consumer->decoder.frames.registry = ports.registry;
    return consumer;
}

void consumer_destroy(struct consumer *consumer) {
    if (!consumer) return;
    finish_write(consumer);
    shared_release(consumer->written);
    pending_batch_free(&consumer->batches[0]);
    pending_batch_free(&consumer->batches[1]);
    record_decoder_free(&consumer->decoder);
    FOR_EACH_TOPIC(consumer) {
        set_partition_count(topic, 0, 0);
        free(topic->partitions);
    }
    free(consumer->topics);
    free(consumer->topic_names);
    free(consumer);
}
