#include "connectors/files/dates.h"
#include "connectors/text/timestamp.h"
#include "core/base/memory.h"
#include "tests/support/check.h"

static void check_date(const char *text, enum date_order order, const char *wanted) {
    int64_t ms = 0;
    CHECK(date_parse(text_of(text), order, &ms) == DATE_READ, "%s", text);
    CHECK(strcmp(timestamp_format(ms).string, wanted) == 0, "%s gave %s", text,
          timestamp_format(ms).string);
}

TEST(spellings_of_one_moment) {
    static const char *const spellings[] = {"2026-03-14T15:30:00Z",
                                            "2026-03-14 16:30:00+01",
                                            "2026-03-14 15:30:00 UTC",
                                            "2026-03-14 10:30:00 -0500",
                                            "2026/3/14 15:30",
                                            "14.03.2026 15:30",
                                            "14/03/2026 21:00 +05:30",
                                            "3/14/26 3:30 PM",
                                            "14 Mar 2026 15:30",
                                            "14-MAR-26 15:30",
                                            "March 14th, 2026 at 3:30pm",
                                            "Sat, 14 Mar 2026 15:30:00 GMT",
                                            "Sat Mar 14 15:30:00 +0000 2026",
                                            "20260314T153000Z",
                                            "20260314153000",
                                            "1773502200",
                                            "1773502200000",
                                            "1773502200.0"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        check_date(spellings[i], DATE_ORDER_AUTO, "2026-03-14T15:30:00Z");
    }
    check_date("20260314", DATE_ORDER_AUTO, "2026-03-14T00:00:00Z");
    check_date("3/14/2026 12:00:01,25 AM", DATE_ORDER_AUTO, "2026-03-14T00:00:01.250Z");
}

TEST(the_order_is_never_guessed) {
    int64_t ms = 0;
    assert_int_equal(date_parse(text_of("01/02/2026"), DATE_ORDER_AUTO, &ms), DATE_AMBIGUOUS);
    assert_int_equal(date_parse(text_of("26-03-14"), DATE_ORDER_AUTO, &ms), DATE_AMBIGUOUS);
    check_date("01/02/2026", DATE_ORDER_DMY, "2026-02-01T00:00:00Z");
    check_date("01/02/2026", DATE_ORDER_MDY, "2026-01-02T00:00:00Z");
    check_date("02/02/2026", DATE_ORDER_AUTO, "2026-02-02T00:00:00Z");
    assert_int_equal(date_implied_order(text_of("13/02/2026")), DATE_ORDER_DMY);
    assert_int_equal(date_implied_order(text_of("02/13/2026")), DATE_ORDER_MDY);
    assert_int_equal(date_implied_order(text_of("02/02/2026")), DATE_ORDER_AUTO);
}

TEST(nonsense_is_refused) {
    static const char *const texts[] = {"30/02/2026",
                                        "2026-13-01",
                                        "14 Mar 2026 15:30 EST",
                                        "2026/3/14 25:00",
                                        "yesterday",
                                        "Mar 2026",
                                        "15:30",
                                        ""};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        int64_t ms = 0;
        CHECK(date_parse(text_of(texts[i]), DATE_ORDER_AUTO, &ms) == DATE_UNREADABLE, "%s",
              texts[i]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_one_moment),
        cmocka_unit_test(the_order_is_never_guessed),
        cmocka_unit_test(nonsense_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
