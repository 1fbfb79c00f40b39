/* The rules about offsets, below the Kafka layer: holes and truncated logs are hard to stage. */
#include "daemon/kafka/gatherer.h"
#include "tests/support/check.h"

static const char *const names[] = {"events"};
static const struct config_list topics = {names, 1};

static struct survey *survey_of(const struct kafka_range *ranges, size_t count) {
    struct survey *survey = survey_create(1);
    survey->topics[0] = (struct survey_topic){mem_zeroed(count, sizeof *ranges), count};
    memcpy(survey->topics[0].ranges, ranges, count * sizeof *ranges);
    return survey;
}

#define SURVEY(...)                                                                                \
    survey_of((struct kafka_range[]){__VA_ARGS__}, COUNT_OF(((struct kafka_range[]){__VA_ARGS__})))

/* Two partitions, read up to 10 and 20. */
static struct ledger ledger_in_use(void) {
    struct ledger ledger = ledger_create(topics);
    struct survey *survey = SURVEY({0, 10}, {0, 20});
    survey->cluster = (struct kafka_cluster_id){"first"};
    ledger_reconcile(&ledger, survey, START_LATEST);
    shared_release(survey);
    return ledger;
}

static void check_resume(struct survey *survey, enum stop_kind stop, enum resume_from from,
                         int64_t first, int64_t last) {
    struct ledger ledger = ledger_in_use();
    ledger_reconcile(&ledger, survey, START_LATEST);
    assert_int_equal(ledger.stop, stop);
    if (stop) ledger_resume(&ledger, survey, from);
    ledger_reconcile(&ledger, survey, START_LATEST);
    assert_int_equal(ledger.stop, STOP_NONE);
    assert_int_equal(ledger.topics[0].count, survey->topics[0].partition_count);
    assert_int_equal(ledger.topics[0].places[0].next, first);
    assert_int_equal(ledger.topics[0].places[ledger.topics[0].count - 1].next, last);
    ledger_free(&ledger);
    shared_release(survey);
}

TEST(losses_stop_and_resume) {
    check_resume(SURVEY({10, 10}, {5, 30}, {0, 9}), STOP_NONE, RESUME_EARLIEST, 10, 0);
    check_resume(SURVEY({11, 15}, {5, 30}), STOP_DROPPED, RESUME_EARLIEST, 11, 20);
    check_resume(SURVEY({11, 15}, {5, 30}), STOP_DROPPED, RESUME_LATEST, 15, 20);
    check_resume(SURVEY({0, 10}, {0, 20}, {3, 9}), STOP_DROPPED, RESUME_EARLIEST, 10, 3);
    check_resume(SURVEY({0, 9}, {2, 30}), STOP_REPLACED, RESUME_EARLIEST, 0, 2);
    check_resume(SURVEY({0, 9}, {2, 30}), STOP_REPLACED, RESUME_NEAREST, 9, 20);
    check_resume(SURVEY({0, 50}), STOP_REPLACED, RESUME_LATEST, 50, 50);
    struct survey *elsewhere = SURVEY({1, 50}, {2, 50});
    elsewhere->cluster = (struct kafka_cluster_id){"second"};
    check_resume(elsewhere, STOP_OTHER_CLUSTER, RESUME_EARLIEST, 1, 2);
}

TEST(a_topic_created_later_is_read_from_its_start) {
    struct ledger ledger = ledger_create(topics);
    struct survey *missing = survey_create(1);
    struct survey *created = SURVEY({0, 3}, {0, 4});
    ledger_reconcile(&ledger, missing, START_LATEST);
    ledger_reconcile(&ledger, created, START_LATEST);
    assert_int_equal(ledger.topics[0].count, 2);
    assert_int_equal(ledger.topics[0].places[0].next, 0);
    assert_int_equal(ledger.topics[0].places[1].next, 0);
    ledger_free(&ledger);
    shared_release(missing);
    shared_release(created);
}

TEST(resuming_keeps_the_offsets_of_a_topic_that_is_only_missing) {
    struct ledger ledger = ledger_in_use();
    struct survey *missing = survey_create(1);
    ledger_stop_replaced(&ledger, "another", "");
    ledger_resume(&ledger, missing, RESUME_EARLIEST);
    assert_int_equal(ledger.topics[0].count, 2);
    assert_int_equal(ledger.topics[0].places[1].next, 20);
    ledger_stop_replaced(&ledger, "events", "");
    ledger_resume(&ledger, missing, RESUME_EARLIEST);
    assert_int_equal(ledger.topics[0].count, 0);
    ledger_free(&ledger);
    shared_release(missing);
}

static struct kafka_item record(int64_t offset, int64_t time_ms) {
    return (struct kafka_item){.offset = offset,
                               .time_ms = time_ms,
                               .value = text_of("{\"type\":\"create\",\"user\":\"a\"}")};
}

/* One assignment. Returns the number of events, or -1 if the log has been replaced. */
static int gather(struct ledger *ledger, bool vanished, const struct kafka_item *items,
                  size_t count) {
    struct survey *survey = SURVEY({0, 100}, {0, 100});
    struct gatherer *gatherer =
        gatherer_create(ledger, survey, &vanished, &(struct event_parser_options){0});
    struct pending_batch intake = {0};
    gatherer_begin(gatherer, &intake);
    for (size_t i = 0; i < count && gatherer_visit(gatherer, &items[i]);) i++;
    int result = gatherer->outcome == GATHER_REPLACED ? -1 : (int)intake.events.count;
    pending_batch_free(&intake);
    gatherer_destroy(gatherer);
    shared_release(survey);
    return result;
}

/* After records at 10 and 14, and transaction markers up to 17, another assignment delivers these.
 */
static int gather_again(bool vanished, struct kafka_item first, struct kafka_item second) {
    struct ledger ledger = ledger_in_use();
    struct kafka_item history[] = {record(10, 1), record(14, 2), {.kind = KAFKA_END, .offset = 17}};
    assert_int_equal(gather(&ledger, false, history, COUNT_OF(history)), 2);
    assert_int_equal(ledger.topics[0].places[0].next, 17);
    int result = gather(&ledger, vanished, (struct kafka_item[]){first, second}, 2);
    ledger_free(&ledger);
    return result;
}

TEST(the_last_record_proves_the_log) {
    assert_int_equal(gather_again(true, record(14, 2), record(17, 3)), 1);
    assert_int_equal(gather_again(false, record(14, 9), record(17, 3)), -1);
    assert_int_equal(gather_again(false, record(15, 2), record(17, 3)), -1);
    /* Compaction has removed it. */
    assert_int_equal(gather_again(false, record(17, 3), record(30, 4)), 2);
    assert_int_equal(gather_again(true, record(17, 3), record(30, 4)), -1);
}

TEST(a_lagging_broker_is_not_another_log) {
    struct kafka_item early_end = {.kind = KAFKA_END, .offset = 14};
    assert_int_equal(gather_again(false, early_end, record(14, 2)), 0);
    assert_int_equal(gather_again(false, early_end, record(14, 9)), -1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(losses_stop_and_resume),
        cmocka_unit_test(a_topic_created_later_is_read_from_its_start),
        cmocka_unit_test(resuming_keeps_the_offsets_of_a_topic_that_is_only_missing),
        cmocka_unit_test(the_last_record_proves_the_log),
        cmocka_unit_test(a_lagging_broker_is_not_another_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
