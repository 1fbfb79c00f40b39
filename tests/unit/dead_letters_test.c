#include "daemon/kafka/dead_letters.h"

#include "connectors/kafka/mock.h"
#include "tests/support/check.h"

TEST(a_client_that_leaves_takes_no_other_letters_with_it) {
    struct error err;
    struct kafka_mock *mock = NULL;
    assert_int_equal(kafka_mock_start(&mock, &err), STATUS_OK);
    struct kafka_settings settings = {.brokers = kafka_mock_address(mock)};
    struct dead_letters *letters = NULL;
    assert_int_equal(dead_letters_open(&settings, "dead", &letters, &err), STATUS_OK);

    const atomic_bool gone = true;
    const struct control reader = {0};
    const struct control client = {.cancel = &gone};
    const struct event_message message = {.value = text_of("{")};
    dead_letters_send(letters, &message, "kafka events/0@0", "bad JSON", &reader);
    dead_letters_send(letters, &message, "http line 1", "bad JSON", &client);
    dead_letters_flush(letters, &client);
    dead_letters_flush(letters, &reader);
    assert_int_equal(dead_letters_count(letters).sent, 1);
    assert_int_equal(dead_letters_count(letters).dropped, 0);

    dead_letters_close(letters);
    kafka_mock_stop(mock);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_that_leaves_takes_no_other_letters_with_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
