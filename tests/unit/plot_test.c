#include "tests/support/check.h"

#include <float.h>

#include "core/base/rng.h"
#include "tools/lab/plot/scale.h"
#include "tools/lab/plot/sheet.h"

TEST(ticks_are_round_distinct_and_cover_the_values) {
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct rng rng = {seed};
        struct chart_axis axis = {.log = seed % 2};
        double low = pow(10, 30 * rng_unit(&rng) - 15) * (axis.log || seed % 3 ? 1 : -1);
        double high = low + (seed % 7 ? fabs(low) * pow(10, 20 * rng_unit(&rng) - 10) : 0);
        struct scale scale = scale_begin(&axis);
        scale_include(&scale, low);
        scale_include(&scale, high);
        scale_finish(&scale, &axis);
        double slack = 1e-6 * (scale.high - scale.low);
        CHECK(scale.low - slack <= (axis.log ? log10(low) : low) &&
                  (axis.log ? log10(high) : high) <= scale.high + slack,
              "seed %" PRIu64, seed);
        CHECK(scale.tick_count >= 2 && scale.tick_count <= 10, "seed %" PRIu64, seed);
        for (size_t i = 1; i < scale.tick_count; i++) {
            CHECK(strcmp(scale.ticks[i - 1].label, scale.ticks[i].label) != 0, "seed %" PRIu64,
                  seed);
        }
    }
}

TEST(odd_values_and_text_still_give_a_clean_document) {
    const char *label = "</text><a b='c'>&\x01\xff\uffff\u202e\u202c";
    const double odd[] = {NAN, INFINITY, -DBL_MAX, DBL_MAX, 0, -1, DBL_MIN};
    const struct chart_series lines[] = {
        {.label = label, .x = odd, .y = odd, .count = COUNT_OF(odd)}, {0}};
    const struct chart_series bars = {.style = SERIES_BARS, .y = odd, .count = COUNT_OF(odd)};
    const struct chart_panel panels[] = {
        {.title = label, .series = lines, .series_count = 2},
        {.x = {.label = label, .log = true}, .y.log = true, .series = lines, .series_count = 2},
        {.categories = &label, .category_count = 1, .series = &bars, .series_count = 1},
        {0},
    };
    struct buffer out = {0};
    chart_render(&(struct chart){.title = label, .panels = panels, .panel_count = COUNT_OF(panels)},
                 &out);
    const char *document = buffer_string(&out);
    assert_non_null(strstr(
        document, ">&#60;/text&#62;&#60;a b=&#39;c&#39;&#62;&#38;\ufffd\ufffd\ufffd\ufffd\ufffd<"));
    assert_true(text_is_utf8(buffer_text(&out)));
    const char *forbidden[] = {"<a", "nan", "inf"};
    for (size_t i = 0; i < COUNT_OF(forbidden); i++)
        CHECK(!strstr(document, forbidden[i]), "%s", forbidden[i]);
    buffer_free(&out);
}

TEST(a_sheet_ends_its_rows_and_reports_a_failed_write) {
    struct sheet sheet = sheet_begin((const char *const[]){"name", "value", NULL});
    sheet_text(&sheet, text_of("=1"));
    sheet_number(&sheet, -0.5);
    assert_string_equal(buffer_string(&sheet.out), "name,value\r\n\"'=1\",-0.5\r\n");
    struct error err;
    assert_int_equal(sheet_save(&sheet, "/dev/full", &err), STATUS_IO);
    assert_string_equal(err.text, "cannot write /dev/full: No space left on device");
    sheet_free(&sheet);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_are_round_distinct_and_cover_the_values),
        cmocka_unit_test(odd_values_and_text_still_give_a_clean_document),
        cmocka_unit_test(a_sheet_ends_its_rows_and_reports_a_failed_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
