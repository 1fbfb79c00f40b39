#include "connectors/text/timestamp.h"
#include "core/base/memory.h"
#include "core/base/rng.h"
#include "tests/support/check.h"

TEST(spellings_of_one_moment) {
    static const char *const spellings[] = {"2026-03-01T00:00:00Z",
                                            "2026-03-01t00:00:00.000999z",
                                            "2026-03-01T05:30:00+05:30",
                                            "2026-02-28 16:00:00-08",
                                            "2026-03-01T01:00+0100",
                                            "2026-02-28T23:59:60Z",
                                            "2026-03-01",
                                            "1772323200",
                                            "1772323200.0",
                                            "1772323200000",
                                            "1772323200000000",
                                            "1772323200000000000",
                                            "1.7723232e12"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        int64_t ms = 0;
        CHECK(timestamp_parse(text_of(spellings[i]), &ms) && ms == 1772323200000, "%s",
              spellings[i]);
    }
}

TEST(impossible_times_are_refused) {
    static const char *const texts[] = {"",
                                        "now",
                                        "nan",
                                        "2026-02-29",
                                        "1900-02-29",
                                        "2026-13-01",
                                        "2026-03-01T",
                                        "2026-03-01T24:00:00Z",
                                        "2026-03-01T00:00:00.Z",
                                        "2026-03-01T00:00:00Zx",
                                        "2026-03-01T00:00:00+1",
                                        "2026-3-1 00:00"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        int64_t ms = 0;
        CHECK(!timestamp_parse(text_of(texts[i]), &ms), "%s", texts[i]);
    }
}

/* Formatting goes through the C library, which shares no calendar code with the parser. */
TEST(every_year_reads_back) {
    struct rng rng = {1};
    for (int i = 0; i < 100000; i++) {
        int64_t ms = (int64_t)(rng_next(&rng) % 315569520000000) - 62167219200000;
        struct timestamp_text text = timestamp_format(ms);
        int64_t read = 0;
        CHECK(timestamp_parse(text_of(text.string), &read) && read == ms, "%s", text.string);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_one_moment),
        cmocka_unit_test(impossible_times_are_refused),
        cmocka_unit_test(every_year_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
