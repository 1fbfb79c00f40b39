#include "connectors/formats/json.h"
#include "core/base/buffer.h"
#include "tests/support/check.h"

TEST(lookups_accept_any_value) {
    struct json_parser *parser = json_parser_create();
    struct json_value root;
    struct error err;
    CHECK_OK(json_parse(parser, text_of("{\"a\":[1,\"x\",null],\"b\":{}}"), &root, &err));
    assert_int_equal(json_length(root), 2);
    assert_int_equal(json_length(json_get(root, "a")), 3);
    assert_int_equal(json_kind(json_get(json_get(json_get(root, "a"), "b"), "c")), JSON_ABSENT);
    assert_int_equal(json_length(json_get(root, "c")), 0);
    assert_int_equal(json_text(root).length, 0);
    json_parser_destroy(parser);
}

TEST(huge_numbers_spoil_nothing_else) {
    struct json_parser *parser = json_parser_create();
    struct json_value root;
    struct error err;
    CHECK_OK(json_parse(parser,
                        text_of("{\"a\":18446744073709551616,\"b\":18446744073709551615,\"c\":-"
                                "9223372036854775809,\"d\":\"\\\"1e999\",\"e\":-1e999}"),
                        &root, &err));
    uint64_t exact = 0;
    double real = 0;
    assert_true(json_to_double(json_get(root, "a"), &real) && real == 0x1p64);
    assert_true(json_to_u64(json_get(root, "b"), &exact) && exact == UINT64_MAX);
    assert_int_equal(json_kind(json_get(root, "c")), JSON_REAL);
    assert_string_equal(json_text(json_get(root, "d")).data, "\"1e999");
    assert_true(json_to_double(json_get(root, "e"), &real) && real == -1e308);
    assert_int_equal(json_parse(parser, text_of("[1e999,01e999]"), &root, &err), STATUS_INVALID);
    json_parser_destroy(parser);
}

TEST(nesting_has_a_limit) {
    struct json_parser *parser = json_parser_create();
    for (int depth = JSON_MAX_DEPTH; depth <= JSON_MAX_DEPTH + 1; depth++) {
        struct buffer text = {0};
        for (int i = 0; i < depth; i++) buffer_add_char(&text, '[');
        buffer_add_char(&text, '1');
        for (int i = 0; i < depth; i++) buffer_add_char(&text, ']');
        struct json_value root;
        struct error err;
        assert_int_equal(json_parse(parser, buffer_text(&text), &root, &err),
                         depth > JSON_MAX_DEPTH ? STATUS_TOO_LARGE : STATUS_OK);
        buffer_free(&text);
    }
    json_parser_destroy(parser);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lookups_accept_any_value),
        cmocka_unit_test(huge_numbers_spoil_nothing_else),
        cmocka_unit_test(nesting_has_a_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
