#include "daemon/kafka/split_watch.h"

#include <stdio.h>

#include "tests/support/check.h"

TEST(only_a_user_who_changes_partition_is_reported) {
    static struct split_watch watch;
    assert_int_equal(split_watch_see(&watch, 0, text_of("ann"), 2), -1);
    assert_int_equal(split_watch_see(&watch, 0, text_of("ann"), 2), -1);
    assert_int_equal(split_watch_see(&watch, 1, text_of("ann"), 0), -1);
    assert_int_equal(split_watch_see(&watch, 0, text_of("ann"), 3), 2);
}

TEST(similar_names_on_neighbouring_topics_are_told_apart) {
    static struct split_watch watch;
    for (size_t topic = 0; topic < 4; topic++) {
        for (int32_t user = 0; user < 2000; user++) {
            char name[16];
            snprintf(name, sizeof name, "%d", user);
            assert_int_equal(split_watch_see(&watch, topic, text_of(name), user), -1);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_user_who_changes_partition_is_reported),
        cmocka_unit_test(similar_names_on_neighbouring_topics_are_told_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
