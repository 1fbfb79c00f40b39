/* Single cases. tests/integration/test_tables.py compares random conditions with SQLite. */
#include "connectors/tables/condition.h"
#include "connectors/text/slice.h"
#include "core/base/buffer.h"
#include "tests/support/check.h"

/* `cells` are split at bars. The outcome is "yes", "no", or some words of the failure. */
static void check(const char *text, const char *cells, const char *outcome) {
    struct text values[CONDITION_MAX_COLUMNS];
    struct text rest = text_of(cells);
    for (size_t i = 0; i < COUNT_OF(values); i++) values[i] = text_take_until(&rest, '|');
    struct condition *condition = NULL;
    struct error err;
    bool holds = false;
    enum status st = condition_parse(text_of(text), &condition, &err);
    if (st == STATUS_OK) st = condition_test(condition, values, &holds, &err);
    const char *got = st != STATUS_OK ? err.text : holds ? "yes" : "no";
    CHECK(strlen(outcome) <= 3 ? strcmp(got, outcome) == 0 : strstr(got, outcome) != NULL,
          "%.100s on %s gave %s, not %s", text, cells, got, outcome);
    condition_destroy(condition);
}

TEST(the_literal_decides_the_type) {
    check("n > 9", "10", "yes");
    check("n > '9'", "10", "no");
    check("n = 9007199254740993", "9007199254740992", "no");
    check("n = 18446744073709551615", "18446744073709551615", "yes");
    check("n = 0.1", "0.10000000000000001", "yes");
    check("n = 12.5", "12.50", "yes");
    check("a = true and b = 'true' and c and not d", "t|t|1|FALSE", "yes");
    check("at > '2026-01-01'", "2026-01-01 00:00:01+00", "yes");
    check("at > '2026-01-01'", "1767225600000000", "no");
    check("at = '2026-01-01'", "20454", "yes");
    check("at > '2026-01-01'", "infinity", "yes");
    check("at > '2026-01-01'", "3/4/2025", "where a time is expected");
    check("a < b", "9|10", "yes");
    check("state = 0", "accepted", "state is \"accepted\", where a number");
    check("state", "accepted", "state is \"accepted\", where a number");
}

TEST(null_has_several_spellings) {
    check("a is null and b is null and c is null", "|\\N|NULL", "yes");
    check("a is null and b is null", "0000-00-00 00:00:00|1970-01-01T00:00:00Z", "yes");
    check("a is null", "1970-01-01T00:00:01Z", "no");
    check("a is null", "0", "no");
    check("not a", "", "no");
    check("a is not true", "", "yes");
    check("a <> ''", "", "no");
    check("a = ''", "", "yes");
}

TEST(names_and_words_are_written_as_in_sql) {
    check("\"is\" = 'it''s' AND `b c` IN(1,2);", "it's|2", "yes");
    check("a=1 or A=2", "2", "yes");
    check("android or notes", "f|t", "yes");
}

TEST(a_fault_is_shown_where_it_is) {
    check("a = 'x", "", "the quote is not closed at character 5");
    check("a = 1 and", "", "expected a column or a value at the end");
    check("a like 'x%'", "", "at character 3, \"like");
    check("a == 1", "", "at character 4");
    check("a = 1 && b", "", "at character 7");
    check("a = null", "", "write \"is null\"");
    check("a in ()", "", "at character 7");
    check("(a", "", "or ) at the end");
    check("a = 1,5", "", "at character 6");
    check("a = \xe2\x80\x98x\xe2\x80\x99", "", "unusual quote");
    check("'a = 1'", "", "expected a comparison");
    check("1 = 1", "", "names no column");
}

TEST(the_deepest_condition_fits_the_stack) {
    for (int depth = CONDITION_MAX_DEPTH; depth <= CONDITION_MAX_DEPTH + 1; depth++) {
        struct buffer text = {0};
        for (int i = 0; i < depth; i++) buffer_add_string(&text, "not a or a and (");
        buffer_add_string(&text, "not a or a and a in (2, 1)");
        for (int i = 0; i < depth; i++) buffer_add_char(&text, ')');
        check(buffer_string(&text), "1",
              depth == CONDITION_MAX_DEPTH ? "yes" : "too many parentheses");
        buffer_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_literal_decides_the_type),
        cmocka_unit_test(null_has_several_spellings),
        cmocka_unit_test(names_and_words_are_written_as_in_sql),
        cmocka_unit_test(a_fault_is_shown_where_it_is),
        cmocka_unit_test(the_deepest_condition_fits_the_stack),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
