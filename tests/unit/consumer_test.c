/* Steps the consumer against a model of a cluster, a store and a clock. */
#include "daemon/kafka/consumer.h"

#include <stdio.h>

#include "core/base/codec.h"
#include "core/base/rng.h"
#include "tests/support/check.h"

enum { PARTITIONS = 3, LOG_SIZE = 2048, MAX_POSITIONS = 8, HOUR_MS = 3600 * 1000 };

struct model_partition {
    int users[LOG_SIZE]; /* By offset: the user that the record creates. 0 is a hole. */
    int64_t begin;
    int64_t end;
    bool leaderless;
    bool refusing;
    bool fetching;
    bool at_end;
    int64_t position;
};

enum { AVRO_RECORD = -1 }; /* In place of a user. */

static struct model {
    struct model_partition partitions[PARTITIONS];
    size_t partition_count;
    const char *cluster;
    bool interrupted;
    bool disk_full;
    int64_t now_ms;
    int produced;

    struct buffer keys[MAX_POSITIONS];
    struct buffer values[MAX_POSITIONS];
    int times_stored[PARTITIONS * LOG_SIZE]; /* By user. */
    uint64_t stored;
    uint64_t rejected;

    struct broker_settings settings;
    struct consumer *consumer;
    const struct consumer_report *report;
    bool write_failed;
} model;

static enum status start(struct kafka_fetcher *self, size_t topic, int32_t number, int64_t offset,
                         struct error *err) {
    (void)self, (void)topic, (void)err;
    struct model_partition *partition = &model.partitions[number];
    assert_false(partition->fetching);
    partition->fetching = true;
    partition->at_end = false;
    partition->position = offset;
    return STATUS_OK;
}

static void stop(struct kafka_fetcher *self, size_t topic, int32_t number) {
    (void)self, (void)topic;
    assert_true(model.partitions[number].fetching);
    model.partitions[number].fetching = false;
}

static void read_all(struct kafka_fetcher *self, bool wait, kafka_visit_fn visit, void *context) {
    (void)self, (void)wait;
    for (int32_t i = 0; i < PARTITIONS; i++) {
        struct model_partition *log = &model.partitions[i];
        if (!log->fetching || log->leaderless) continue;
        struct kafka_item item = {.partition = i, .value = text_of("refused")};
        if (log->refusing || log->position < log->begin || log->position > log->end) {
            item.kind = log->refusing ? KAFKA_FAULT : KAFKA_OUT_OF_RANGE;
            if (!visit(context, &item)) return;
            if (!log->refusing) continue; /* After a fault, librdkafka may skip and go on. */
            log->position++;
        }
        for (; log->position < log->end; log->position++) {
            int user = log->users[log->position];
            char json[64];
            snprintf(json, sizeof json, "{\"type\":\"create\",\"user\":\"%d\"}", user);
            item.kind = KAFKA_RECORD;
            item.offset = log->position;
            item.value = user == AVRO_RECORD ? (struct text){"\0\0\0\0\1\2", 6} : text_of(json);
            log->at_end = false;
            if (user && !visit(context, &item)) return;
        }
        item = (struct kafka_item){.kind = KAFKA_END, .partition = i, .offset = log->end};
        if (!log->at_end && !visit(context, &item)) return;
        log->at_end = true;
    }
}

static bool interrupted(struct kafka_fetcher *self) {
    (void)self;
    return model.interrupted;
}

static void reset(struct kafka_fetcher *self) {
    (void)self;
    model.interrupted = false;
    for (size_t i = 0; i < PARTITIONS; i++) model.partitions[i].fetching = false;
}

static int64_t wall_ms(void) {
    return ++model.now_ms;
}

static double seconds(void) {
    return (double)wall_ms() / 1000;
}

static enum status submit(struct pending_batch *batch, struct error *err) {
    (void)batch, (void)err;
    return STATUS_OK;
}

static void store_position(struct text key, struct text value) {
    size_t i = 0;
    while (model.keys[i].length && !text_equal(buffer_text(&model.keys[i]), key)) i++;
    model.keys[i].length = model.values[i].length = 0;
    buffer_add_text(&model.keys[i], key);
    buffer_add_text(&model.values[i], value);
}

static enum status write_batch(struct pending_batch *batch, struct error *err) {
    if (model.disk_full) return error_set(err, STATUS_BUSY, "the disk is full");
    for (struct decoder in = decoder_of(buffer_text(&batch->encoded_positions));
         decoder_left(&in);) {
        struct text key = decode_text(&in);
        store_position(key, decode_text(&in));
    }
    for (size_t i = 0; i < batch->events.count; i++) {
        uint64_t user = 0;
        text_to_u64(event_batch_text(&batch->events, batch->events.events[i].user), &user);
        model.times_stored[user]++;
    }
    model.stored += batch->events.count;
    model.rejected += batch->events.rejected;
    return STATUS_OK;
}

static void publish(void *context, const struct consumer_report *report, const char *failure) {
    (void)context;
    model.write_failed = failure != NULL;
    if (!report) return;
    shared_release(model.report);
    model.report = report;
}

/* A write that was under way is lost. */
static void crash(void) {
    static struct kafka_fetcher fetcher = {start, stop, read_all, interrupted, reset};
    static struct ingest_service ingest;
    bool was_full = model.disk_full;
    model.disk_full = true;
    consumer_destroy(model.consumer);
    model.disk_full = was_full;
    reset(&fetcher);
    model.consumer = consumer_create(&model.settings, (struct consumer_ports){
                                                          .fetcher = &fetcher,
                                                          .ingest = &ingest,
                                                          .clock_seconds = seconds,
                                                          .clock_wall_ms = wall_ms,
                                                          .submit = submit,
                                                          .wait = write_batch,
                                                          .publish = publish,
                                                      });
    struct error err;
    for (size_t i = 0; model.keys[i].length; i++) {
        if (model.values[i].length == 0) continue;
        CHECK_OK(consumer_load(model.consumer, buffer_text(&model.keys[i]),
                               buffer_text(&model.values[i]), &err));
    }
}

static int clear_model(void **state) {
    (void)state;
    consumer_destroy(model.consumer);
    shared_release(model.report);
    for (size_t i = 0; i < MAX_POSITIONS; i++) {
        buffer_free(&model.keys[i]);
        buffer_free(&model.values[i]);
    }
    memset(&model, 0, sizeof model);
    return 0;
}

static void begin(size_t partition_count, enum start_from from) {
    static const char *const names[] = {"events"};
    clear_model(NULL);
    model.settings = (struct broker_settings){.topics = {names, 1}, .start = from};
    model.partition_count = partition_count;
    model.cluster = "first";
    crash();
}

static void append(size_t number, int user) {
    model.partitions[number].users[model.partitions[number].end++] = user;
}

static void produce(size_t number, int count) {
    while (count-- > 0) append(number, ++model.produced);
}

static const struct kafka_metadata *poll_model(void) {
    struct kafka_metadata *metadata = kafka_metadata_create(1, seconds());
    snprintf(metadata->cluster.string, sizeof metadata->cluster.string, "%s", model.cluster);
    struct kafka_topic_metadata *topic = metadata->topics;
    topic->missing = model.partition_count == 0;
    topic->partition_count = model.partition_count;
    topic->partitions = mem_zeroed(PARTITIONS, sizeof *topic->partitions);
    for (size_t i = 0; i < model.partition_count; i++) {
        const struct model_partition *log = &model.partitions[i];
        topic->partitions[i] = (struct kafka_watermarks){!log->leaderless, 1, log->begin, log->end};
        if (log->leaderless) error_format(&topic->error, "no leader");
    }
    return metadata;
}

static void settle(void) {
    for (int round = 0; round < 4; round++) {
        const struct kafka_metadata *metadata = poll_model();
        consumer_step(model.consumer, metadata);
        consumer_step(model.consumer, NULL);
        shared_release(metadata);
    }
}

static enum status resume(enum resume_from from) {
    const struct kafka_metadata *metadata = poll_model();
    struct buffer moves = {0};
    struct error err;
    enum status st =
        consumer_resume(model.consumer, metadata, from, &(struct json_writer){.out = &moves}, &err);
    buffer_free(&moves);
    shared_release(metadata);
    return st;
}

static const struct partition_report *reported(size_t number) {
    return &model.report->partitions[number];
}

static void check_stop(const char *words) {
    const char *stop_text = model.report->stop.text;
    CHECK(words ? strstr(stop_text, words) != NULL : !stop_text[0], "the stop is \"%s\"",
          stop_text);
}

/* Metadata arrives late, as it does from the poller's thread. */
TEST(every_record_is_stored_once_whatever_fails) {
    for (uint64_t seed = 1; seed <= 200; seed++) {
        struct rng rng = {seed};
        begin(2, START_EARLIEST);
        const struct kafka_metadata *late = poll_model();
        for (int round = 0; round < 300; round++) {
            size_t number = rng_below(&rng, (uint32_t)model.partition_count);
            struct model_partition *log = &model.partitions[number];
            switch (rng_below(&rng, 24)) {
            case 0: model.interrupted = true; break;
            case 1: model.disk_full = rng_below(&rng, 3) == 0; break;
            case 2: log->leaderless = rng_below(&rng, 3) == 0; break;
            case 3: log->refusing = rng_below(&rng, 3) == 0; break;
            case 4: append(number, 0); break;
            case 5: model.partition_count = round > 150 ? 3 : 2; break;
            case 6:
                crash();
                shared_release(late);
                late = poll_model();
                break;
            case 7 ... 12: produce(number, 3); break;
            case 13 ... 17:
                consumer_step(model.consumer, late);
                shared_release(late);
                late = poll_model();
                break;
            default: consumer_step(model.consumer, NULL);
            }
        }
        shared_release(late);
        model.disk_full = false;
        for (size_t i = 0; i < PARTITIONS; i++)
            model.partitions[i].leaderless = model.partitions[i].refusing = false;
        settle();
        CHECK(!model.report->stop.text[0], "seed %" PRIu64 ": %s", seed, model.report->stop.text);
        for (int user = 1; user <= model.produced; user++)
            CHECK(model.times_stored[user] == 1, "seed %" PRIu64 ", record %d", seed, user);
    }
}

TEST(a_fault_holds_back_only_its_own_partition) {
    begin(3, START_EARLIEST);
    for (size_t i = 0; i < 3; i++) produce(i, 5);
    model.partitions[0].leaderless = model.partitions[1].refusing = true;
    settle();
    assert_int_equal(model.stored, 5);
    assert_int_equal(reported(0)->offset.next, OFFSET_UNCHOSEN);
    assert_int_equal(reported(1)->state, PARTITION_WAITING);
    assert_string_equal(model.report->fault.text, "cannot read events/1 at offset 0: refused");
    model.partitions[0].leaderless = model.partitions[1].refusing = false;
    settle();
    assert_int_equal(model.stored, 15);
    assert_string_equal(model.report->fault.text, "");
}

TEST(nothing_is_reported_before_it_is_durable) {
    begin(1, START_EARLIEST);
    settle();
    produce(0, 4);
    model.disk_full = true;
    settle();
    assert_true(model.write_failed);
    assert_int_equal(reported(0)->offset.next, 0);
    model.disk_full = false;
    settle();
    assert_int_equal(reported(0)->offset.next, 4);
    assert_int_equal(model.stored, 4);
}

/* Two partitions were read up to 10 and 20. While the daemon is away, they become these. */
static void check_resume(const char *cluster, size_t count, const int64_t ranges[][2],
                         const char *words, enum resume_from from, int64_t first, int64_t last) {
    begin(2, START_LATEST);
    model.partitions[0].end = 10;
    model.partitions[1].end = 20;
    settle();
    crash();
    model.cluster = cluster;
    model.partition_count = count;
    for (size_t i = 0; i < count; i++) {
        model.partitions[i].begin = ranges[i][0];
        model.partitions[i].end = ranges[i][1];
    }
    settle();
    crash();
    settle();
    check_stop(words);
    assert_int_equal(resume(from), STATUS_OK);
    assert_int_equal(model.report->count, count);
    assert_int_equal(reported(0)->offset.next, first);
    assert_int_equal(reported(count - 1)->offset.next, last);
    crash();
    settle();
    check_stop(NULL);
}

TEST(lost_records_stop_ingest_until_it_is_resumed) {
    const int64_t dropped[][2] = {{11, 15}, {5, 30}};
    const int64_t added[][2] = {{0, 10}, {0, 20}, {3, 9}};
    const int64_t shorter[][2] = {{0, 9}, {2, 30}};
    const int64_t longer[][2] = {{1, 50}, {2, 50}};
    check_resume("first", 2, dropped, "offsets 10 to 10 of events/0", RESUME_EARLIEST, 11, 20);
    check_resume("first", 2, dropped, "no longer holds", RESUME_LATEST, 15, 20);
    check_resume("first", 3, added, "offsets 0 to 2 of events/2", RESUME_EARLIEST, 10, 3);
    check_resume("first", 2, shorter, "ends at offset 9", RESUME_EARLIEST, 0, 2);
    check_resume("first", 2, shorter, "was recreated", RESUME_NEAREST, 9, 20);
    check_resume("first", 1, longer, "has 1 partitions", RESUME_LATEST, 50, 50);
    check_resume("second", 2, longer, "belong to cluster second", RESUME_EARLIEST, 1, 2);
}

TEST(a_replaced_topic_is_resumed_only_when_all_of_it_can_be_seen) {
    begin(2, START_EARLIEST);
    produce(0, 3);
    settle();
    model.partitions[0].end = 1;
    settle();
    check_stop("ends at offset 1");
    model.partitions[1].leaderless = true;
    assert_int_equal(resume(RESUME_EARLIEST), STATUS_BUSY);
}

TEST(resuming_keeps_the_offsets_of_a_topic_that_is_only_missing) {
    begin(1, START_EARLIEST);
    produce(0, 3);
    settle();
    crash();
    produce(0, 3);
    model.partitions[0].begin = 5;
    settle();
    model.partition_count = 0;
    assert_int_equal(resume(RESUME_EARLIEST), STATUS_OK);
    assert_int_equal(reported(0)->offset.next, 3);
}

TEST(a_topic_created_later_is_read_from_its_start) {
    begin(0, START_LATEST);
    settle();
    crash();
    model.partition_count = 2;
    produce(0, 3);
    produce(1, 4);
    settle();
    assert_int_equal(model.stored, 7);
}

/* Offsets 0 and 1 were read, and 2 is a marker. Then 1 and 2 come to hold these. */
static void check_log_identity(bool vanished, int at_1, int at_2, const char *words) {
    begin(1, START_EARLIEST);
    produce(0, 2);
    append(0, 0);
    settle();
    model.interrupted = true;
    model.partition_count = !vanished;
    if (vanished) settle();
    model.partition_count = 1;
    model.partitions[0].users[1] = at_1;
    model.partitions[0].users[2] = at_2;
    produce(0, 1);
    settle();
    check_stop(words);
    assert_int_equal(model.stored, words ? 2 : 3);
}

TEST(the_last_record_proves_the_log) {
    check_log_identity(true, 2, 0, NULL);
    check_log_identity(false, 9, 0, "offset 1 of partition 0 no longer holds");
    check_log_identity(false, 0, 2, "no longer holds");
    check_log_identity(false, 0, 0, NULL); /* Compaction. */
    check_log_identity(true, 0, 0, "no longer holds");
}

TEST(a_lagging_broker_is_not_another_log) {
    begin(1, START_EARLIEST);
    produce(0, 3);
    settle();
    crash();
    const struct kafka_metadata *metadata = poll_model();
    model.partitions[0].end = 2;
    consumer_step(model.consumer, metadata);
    shared_release(metadata);
    assert_int_equal(reported(0)->state, PARTITION_VERIFYING);
    model.partitions[0].end = 3;
    consumer_step(model.consumer, NULL);
    assert_int_equal(reported(0)->state, PARTITION_READING);
}

TEST(a_hole_is_as_old_as_the_time_spent_away) {
    begin(1, START_EARLIEST);
    model.now_ms = 1000LL * HOUR_MS;
    append(0, 0);
    produce(0, 1);
    append(0, 0);
    settle();
    model.now_ms += 50 * HOUR_MS; /* Idle, but watching. */
    settle();
    crash();
    model.now_ms += 30 * HOUR_MS; /* Away, but nothing is missing. */
    produce(0, 1);
    settle();
    assert_in_range(reported(0)->offset.hole_age_ms, 0, 1000);
    model.now_ms += 40 * HOUR_MS;
    settle();
    crash();
    model.now_ms += 25 * HOUR_MS;
    append(0, 0);
    produce(0, 1);
    settle();
    crash();
    settle();
    assert_in_range(reported(0)->offset.hole_age_ms, 25 * HOUR_MS, 25 * HOUR_MS + 1000);
}

TEST(an_unreadable_format_waits_until_it_proves_to_be_a_stray) {
    begin(1, START_EARLIEST);
    append(0, AVRO_RECORD);
    append(0, AVRO_RECORD);
    settle();
    assert_int_equal(reported(0)->state, PARTITION_SEARCHING);
    assert_int_equal(reported(0)->offset.next, 0);
    produce(0, 1);
    settle();
    crash();
    append(0, AVRO_RECORD);
    settle();
    assert_int_equal(model.stored, 1);
    assert_int_equal(model.rejected, 3);
}

TEST(released_positions_load_and_newer_ones_are_refused) {
    struct error err;
    struct offsets_record record;
    struct text key = text_of("kafka/at/events/12");
    CHECK_OK(offsets_decode(key, text_of("\x01\x0e\x0c\x63\x05"), &record, &err));
    assert_true(text_is(record.topic, "events") && record.partition == 12);
    assert_true(record.offset.next == 7 && record.offset.last_offset == 6);
    assert_true(record.offset.last_hash == 99 && record.offset.rows_seen == 5);
    assert_true(record.offset.readable);
    assert_int_equal(
        offsets_decode(key, text_of("\x03\x0e\x0c\x63\x05\x01\x02\x02"), &record, &err),
        STATUS_CORRUPT);
    assert_int_equal(offsets_decode(key, text_of("\x01\x0e\x0c"), &record, &err), STATUS_CORRUPT);

    begin(1, START_EARLIEST);
    store_position(text_of("kafka/head"), text_of("\x01\x05"
                                                  "first\x02\x06"
                                                  "events\x04gone"));
    crash();
    consumer_step(model.consumer, NULL);
    check_stop("gone");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_record_is_stored_once_whatever_fails),
        cmocka_unit_test(a_fault_holds_back_only_its_own_partition),
        cmocka_unit_test(nothing_is_reported_before_it_is_durable),
        cmocka_unit_test(lost_records_stop_ingest_until_it_is_resumed),
        cmocka_unit_test(a_replaced_topic_is_resumed_only_when_all_of_it_can_be_seen),
        cmocka_unit_test(resuming_keeps_the_offsets_of_a_topic_that_is_only_missing),
        cmocka_unit_test(a_topic_created_later_is_read_from_its_start),
        cmocka_unit_test(the_last_record_proves_the_log),
        cmocka_unit_test(a_lagging_broker_is_not_another_log),
        cmocka_unit_test(a_hole_is_as_old_as_the_time_spent_away),
        cmocka_unit_test(an_unreadable_format_waits_until_it_proves_to_be_a_stray),
        cmocka_unit_test(released_positions_load_and_newer_ones_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, clear_model);
}
