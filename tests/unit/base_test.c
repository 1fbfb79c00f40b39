#include "core/base/codec.h"
#include "core/base/csv.h"
#include "core/base/json_writer.h"
#include "core/base/rng.h"
#include "core/base/sort.h"
#include "core/event/names.h"
#include "tests/support/check.h"

TEST(json_stays_valid_whatever_the_bytes) {
    struct buffer out = {0};
    struct json_writer json = {.out = &out};
    json_open_object(&json, NULL);
    json_put_string(&json, "a\"", "\\\n\x1b\xff\xc3\xa9\xc2\x9b");
    json_open_array(&json, "n");
    json_put_double(&json, NULL, 0.0005);
    json_put_double(&json, NULL, 0.1 + 0.2);
    json_put_double(&json, NULL, NAN);
    json_put_int(&json, NULL, INT64_MIN);
    json_close_array(&json);
    json_close_object(&json);
    assert_string_equal(buffer_string(&out),
                        "{\"a\\\"\":\"\\\\\\u000a\\u001b\\ufffd\xc3\xa9\\u009b\","
                        "\"n\":[0.0005,0.30000000000000004,null,-9223372036854775808]}");
    buffer_free(&out);
}

TEST(csv_cells_are_never_formulas) {
    struct buffer out = {0};
    struct csv_writer csv = {.out = &out};
    static const char *const cells[] = {"=1+1",  "@x",   "a;=b", "say \"hi\"", "'q",
                                        "plain", "NULL", "12.0", "12"};
    for (size_t i = 0; i < COUNT_OF(cells); i++) csv_put_text(&csv, text_of(cells[i]));
    csv_end_row(&csv);
    assert_string_equal(
        buffer_string(&out),
        "\"'=1+1\",\"'@x\",\"a;=b\",\"say \"\"hi\"\"\",\"''q\",plain,\"NULL\",\"12.0\",12\r\n");
    buffer_free(&out);
}

TEST(a_formula_is_guarded_behind_any_space_and_reads_back) {
    static const struct {
        const char *text;
        const char *cell;
    } cases[] = {{" =1+1", "' =1+1"},
                 {"\u00a0\u200b-2", "'\u00a0\u200b-2"},
                 {"\uff1d1", "'\uff1d1"},
                 {" a=1", " a=1"},
                 {"  ", "  "},
                 {"'tis", "''tis"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer out = {0};
        csv_put_text(&(struct csv_writer){.out = &out}, text_of(cases[i].text));
        struct text cell = buffer_text(&out);
        if (cell.data[0] == '"') cell = (struct text){cell.data + 1, cell.length - 2};
        CHECK(text_is(cell, cases[i].cell), "case %zu", i);
        CHECK(text_is(csv_without_guard(cell), cases[i].text), "case %zu", i);
        buffer_free(&out);
    }
    assert_true(text_is(csv_without_guard(text_of("'tis")), "'tis"));
}

TEST(quoting_escapes_and_cuts_short) {
    assert_string_equal(text_quote(text_of("a\x1b[2J\"\xff")).string, "\"a\\x1b[2J\\\"\\xff\"");
    assert_string_equal(text_quote(text_of("\u202e\u202c")).string,
                        "\"\\xe2\\x80\\xae\\xe2\\x80\\xac\"");
    char noise[300];
    memset(noise, 1, sizeof noise);
    struct quoted cut = text_quote((struct text){noise, sizeof noise});
    assert_string_equal(cut.string + strlen(cut.string) - 8, "\\x01...\"");
}

TEST(ids_are_checked) {
    struct error err;
    char longest[EVENT_MAX_ID_BYTES + 1];
    memset(longest, 'x', sizeof longest);
    CHECK_OK(account_id_check((struct text){longest, EVENT_MAX_ID_BYTES}, "user", &err));
    CHECK_OK(account_id_check(text_of("\xc3\xa9 /?"), "user", &err));
    assert_int_equal(account_id_check((struct text){longest, sizeof longest}, "user", &err),
                     STATUS_INVALID);
    static const char *const bad[] = {"", "a\n", "\x7f", "\xc2\x85", "\xed\xa0\x80", "\xc3"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        CHECK(account_id_check(text_of(bad[i]), "user", &err) == STATUS_INVALID, "case %zu", i);
    }
}

TEST(numbers_survive_encoding_and_a_cut_is_noticed) {
    static const int64_t values[] = {0, -1, 63, 64, INT32_MAX, INT64_MIN, INT64_MAX};
    struct buffer out = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++) encode_signed(&out, values[i]);
    for (size_t length = 0; length <= out.length; length++) {
        struct decoder in = decoder_of((struct text){out.data, length});
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            int64_t value = decode_signed(&in);
            assert_true(in.failed || value == values[i]);
        }
        assert_int_equal(decoder_finished(&in), length == out.length);
    }
    buffer_free(&out);
}

static int compare_u32(const void *a, const void *b) {
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

TEST(sorting_and_searching_agree_with_the_plain_way) {
    struct rng rng = {1};
    for (uint32_t count = 0; count < 200; count++) {
        uint32_t items[200], expected[200];
        for (size_t i = 0; i < count; i++)
            items[i] = expected[i] = (uint32_t)rng_next(&rng) >> count % 32;
        sort_u32(items, count);
        qsort(expected, count, sizeof *expected, compare_u32);
        assert_memory_equal(items, expected, count * sizeof *items);
        uint32_t key = (uint32_t)rng_next(&rng) >> count % 32;
        uint32_t below = 0;
        while (below < count && items[below] < key) below++;
        assert_int_equal(lower_bound_u32(items, count, 1, key), below);
    }
}

TEST(a_scratch_reports_what_it_cannot_give) {
    struct scratch scratch = {0};
    struct error err;
    assert_non_null(SCRATCH_NEW(&scratch, double, 10));
    assert_null(SCRATCH_NEW(&scratch, double, SIZE_MAX / 2));
    assert_int_equal(scratch_status(&scratch, &err), STATUS_NO_MEMORY);
    scratch_release(&scratch);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_stays_valid_whatever_the_bytes),
        cmocka_unit_test(csv_cells_are_never_formulas),
        cmocka_unit_test(a_formula_is_guarded_behind_any_space_and_reads_back),
        cmocka_unit_test(quoting_escapes_and_cuts_short),
        cmocka_unit_test(ids_are_checked),
        cmocka_unit_test(numbers_survive_encoding_and_a_cut_is_noticed),
        cmocka_unit_test(sorting_and_searching_agree_with_the_plain_way),
        cmocka_unit_test(a_scratch_reports_what_it_cannot_give),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
