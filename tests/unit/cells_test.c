#include "connectors/tables/cells.h"
#include "connectors/tables/topics.h"
#include "tests/support/check.h"

TEST(a_value_that_means_never_is_not_set) {
    static const char *const nevers[] = {"",
                                         "\\N",
                                         "NULL",
                                         "None",
                                         "f",
                                         "FALSE",
                                         "no",
                                         "0",
                                         "-1",
                                         "0000-00-00 00:00:00",
                                         "0001-01-01T00:00:00Z",
                                         "1970-01-01 01:00:00+01",
                                         "1969-12-31 19:00:00-05",
                                         "1900-01-01",
                                         "9999-12-31 23:59:59",
                                         "infinity",
                                         "-infinity",
                                         "-62135596800000000",
                                         "253402300799000000",
                                         "253402300799000",
                                         "2932896",
                                         "9223372036825200000"};
    static const char *const set[] = {
        "t", "yes", "1", "7", "20601", "2026-02-03 10:00:00", "1767348000000000", "spam"};
    for (size_t i = 0; i < COUNT_OF(nevers); i++)
        CHECK(!cell_is_set(text_of(nevers[i])), "%s", nevers[i]);
    for (size_t i = 0; i < COUNT_OF(set); i++) CHECK(cell_is_set(text_of(set[i])), "%s", set[i]);
}

typedef enum status (*topic_reader)(struct event_batch *batch, struct text cell, struct error *err);

/* `expected` has a bar after each topic, or is NULL for a failure. */
static void check_topics(topic_reader read, const char *cell, const char *expected) {
    struct event_batch batch = {0};
    struct buffer got = {0};
    struct error err;
    event_batch_add(&batch, EVENT_POST);
    enum status st = read(&batch, text_of(cell), &err);
    for (size_t i = 0; i < batch.item_count; i++) {
        buffer_printf(&got, "%.*s|", TEXT_ARG(event_batch_text(&batch, batch.items[i])));
    }
    CHECK(expected ? st == STATUS_OK && strcmp(buffer_string(&got), expected) == 0
                   : st != STATUS_OK,
          "%s gave %s", cell, st == STATUS_OK ? buffer_string(&got) : err.text);
    buffer_free(&got);
    event_batch_free(&batch);
}

TEST(lists_of_topics) {
    check_topics(cell_add_topics, "a, b c;d|e", "a|b c|d|e|");
    check_topics(cell_add_topics, "#jazz #vinyl", "jazz|vinyl|");
    check_topics(cell_add_topics, "{a,\"b, \\\"c\",NULL,{d}}", "a|b, \"c|d|");
    check_topics(cell_add_topics, "[\"caf\\u00e9\", null, 7, \"\\ud83c\\udfb7\"]", "café|7|🎷|");
    check_topics(cell_add_topics, "['a', 'b']", "a|b|");
    check_topics(cell_add_topics,
                 "[{\"at\":[1,{\"name\":\"x\"}],\"name\":\"a\",\"n\":2},{\"tag\":\"b\"}]", "a|b|");
    check_topics(cell_add_topics, "null", "");
    check_topics(cell_add_topics, "{}", "");
    check_topics(cell_add_topics, "[{\"id\":4}]", NULL);
    check_topics(cell_add_topics, "[\"a]", NULL);
    check_topics(cell_add_topics, "[\"\\ud83c\"]", NULL);
}

TEST(hashtags_in_text_and_html) {
    check_topics(cell_add_hashtags, "#One, (#two_2) and\n#日本。#café.", "one|two_2|日本|café|");
    check_topics(cell_add_hashtags, "C# a#b #1 # x.example/#c https://x.example/a?#d #e", "e|");
    check_topics(cell_add_hashtags, "<p><a href=\"/a #b\">#<span>Jazz</span></a>y</p><p>#c<br>d",
                 "jazz|c|");
    check_topics(cell_add_hashtags, "it&#39;s &#x27;a #caf&#233; &amp;#b", "café|b|");
    check_topics(cell_add_hashtags, "<span>https://</span><span>x.example/a-</span><span>#b</span>",
                 "");
    check_topics(cell_add_hashtags, "1 < 2 #a <3 #b > c", "a|b|");
    check_topics(cell_add_hashtags, "dumped as text\\n#a\\n#b", "a|b|");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_that_means_never_is_not_set),
        cmocka_unit_test(lists_of_topics),
        cmocka_unit_test(hashtags_in_text_and_html),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
