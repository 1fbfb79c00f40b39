#include "tests/support/check.h"

#include "tools/client/help.h"
#include "tools/client/status_view.h"
#include "tools/client/terminal.h"
#include "tools/client/view.h"

struct sample_options {
    double share;
    struct view_page page;
    struct string_list topics;
    unsigned color;
};

static const struct command_option sample_options[] = {
    {.name = "share",
     .type = OPTION_DOUBLE,
     .offset = offsetof(struct sample_options, share),
     .fallback = "0.5",
     .max = 1},
    OPTIONS_FROM(view_page_options, struct sample_options, page),
    {.name = "topic",
     .type = OPTION_LIST,
     .offset = offsetof(struct sample_options, topics),
     .fallback = "any"},
    {.name = "color",
     .type = OPTION_CHOICE,
     .offset = offsetof(struct sample_options, color),
     .choices = CHOICES("red", "green")},
    {0},
};

static const struct command sample = {.name = "sample",
                                      .args = "ID",
                                      .min_args = 1,
                                      .max_args = 2,
                                      .options = sample_options,
                                      .options_size = sizeof(struct sample_options)};
static const struct command root = {.name = "cairn",
                                    .subcommands = (const struct command *const[]){&sample, NULL}};

static enum status parse(const char *const *words, struct arguments *out, struct error *err) {
    size_t count = 0;
    while (words[count]) count++;
    return arguments_parse(&root, words, count, out, err);
}

TEST(options_are_read_in_every_spelling_and_place) {
    struct error err;
    struct arguments got;
    CHECK_OK(parse(CHOICES("--server", "sample", "sample", "-k7", "-", "--topic=a=b", "--json",
                           "--topic", "--c", "--color", "green", "--", "--all"),
                   &got, &err));
    const struct sample_options *options = got.options;
    assert_string_equal(got.global.server, "sample");
    assert_true(got.global.json && options->share == 0.5 && options->page.k == 7 &&
                options->color == 1 && !options->page.all);
    assert_int_equal(options->topics.count, 2);
    assert_string_equal(options->topics.items[0], "a=b");
    assert_string_equal(options->topics.items[1], "--c");
    assert_int_equal(got.args.count, 2);
    assert_string_equal(got.args.items[1], "--all");
    arguments_free(&got);

    CHECK_OK(parse(CHOICES("sample", "ann"), &got, &err));
    options = got.options;
    assert_int_equal(options->topics.count, 1);
    assert_string_equal(options->topics.items[0], "any");
    arguments_free(&got);
}

TEST(wrong_usage_names_its_cause) {
    const struct {
        const char *const *words;
        const char *message;
    } cases[] = {
        {CHOICES("smaple"), "unknown command \"smaple\"; did you mean sample?"},
        {CHOICES("--json"), "expected a command"},
        {CHOICES("sample"), "sample needs ID"},
        {CHOICES("sample", "a", "b", "c"), "unexpected argument \"c\""},
        {CHOICES("sample", "--topics=x"), "unknown option \"--topics\"; did you mean --topic?"},
        {CHOICES("sample", "-json"), "unknown option \"-json\"; did you mean --json?"},
        {CHOICES("sample", "--zzz"), "unknown option \"--zzz\""},
        {CHOICES("sample", "-k"), "-k needs a value"},
        {CHOICES("sample", "-k", "0"), "-k: expected a whole number from 1 to 10000, got \"0\""},
        {CHOICES("sample", "--share", "nan"),
         "--share: expected a number from 0 to 1, got \"nan\""},
        {CHOICES("sample", "--all=no"), "--all takes no value"},
        {CHOICES("sample", "--color=gren"),
         "--color: expected one of red, green, got \"gren\"; did you mean green?"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error err;
        struct arguments got;
        assert_int_equal(parse(cases[i].words, &got, &err), STATUS_INVALID);
        assert_string_equal(err.text, cases[i].message);
        arguments_free(&got);
    }
}

static void check_option(const struct command *command, const struct command_option *option,
                         const struct command_option *other) {
    bool same_name = option->name && other->name && strcmp(option->name, other->name) == 0;
    bool same_letter = option->letter && option->letter == other->letter;
    CHECK(!same_name && !same_letter, "%s has %s twice", command->name,
          option_spelling(option).string);
}

static void check_command(const struct command *command) {
    CHECK(command->summary && !command->run != !command->subcommands, "%s", command->name);
    CHECK(command->min_args <= command->max_args && (command->args || command->max_args == 0), "%s",
          command->name);
    struct option_set own = option_set_of(command->options);
    struct option_set global = option_set_of(global_options);
    for (size_t i = 0; i < own.count; i++) {
        const struct command_option *option = own.items[i].option;
        CHECK(option->help && own.items[i].offset < command->options_size, "%s %s", command->name,
              option_spelling(option).string);
        for (size_t j = 0; j < i; j++) check_option(command, option, own.items[j].option);
        for (size_t j = 0; j < global.count; j++)
            check_option(command, option, global.items[j].option);
    }
    struct error err;
    struct arguments defaults;
    CHECK_OK(arguments_parse(command, CHOICES("--help"), 1, &defaults, &err));
    arguments_free(&defaults);
    for (const struct command *const *at = command->subcommands; at && *at; at++)
        check_command(*at);
}

TEST(every_real_command_has_a_sound_table) {
    check_command(&root_command);
}

TEST(tables_align_by_width_and_disarm_text) {
    struct table table = {0};
    table_column(&table, "NAME", ALIGN_LEFT);
    table_column(&table, "N", ALIGN_RIGHT);
    const char *names[] = {"日本語", "e\u0301", "\033[2J\xff", "\u2028\xc2\x9b"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        table_text(&table, text_of(names[i]));
        table_count(&table, 500 * i);
    }
    char printed[256] = "";
    FILE *out = fmemopen(printed, sizeof printed, "w");
    table_print(&table, out);
    fclose(out);
    assert_string_equal(printed, "NAME              N\n"
                                 "日本語            0\n"
                                 "e\u0301               500\n"
                                 "\\x1b[2J\\xff   1,000\n"
                                 "\\u2028\\u009b  1,500\n");
    table_free(&table);
}

TEST(numbers_read_well) {
    assert_string_equal(human_count(UINT64_MAX).string, "18,446,744,073,709,551,615");
    assert_string_equal(human_bytes(1023).string, "1023 B");
    assert_string_equal(human_bytes(UINT64_MAX).string, "16.0 EiB");
    assert_string_equal(human_seconds(0.0021).string, "2.1 ms");
    assert_string_equal(human_seconds(59.7).string, "1 min 0 s");
    assert_string_equal(human_seconds(7500).string, "2 h 5 min");
}

TEST(urls_encode_all_but_unreserved_bytes) {
    struct url url = url_of_account("a/b?c é%", "/following");
    url_parameter(&url, "skipped", NULL);
    url_parameter(&url, "topic", "c++&\r\n");
    url_number(&url, "k", 5);
    assert_string_equal(buffer_string(&url.text),
                        "/v1/accounts/a%2Fb%3Fc%20%C3%A9%25/following?topic=c%2B%2B%26%0D%0A&k=5");
    url_free(&url);
}

TEST(status_shows_freshness_and_every_error) {
    const char *reply =
        "{\"seq\":1200,\"kafka\":{\"state\":\"catching_up\",\"lag\":3000,\"error\":"
        "\"no\\u001broute\"},"
        "\"store\":{\"disk_bytes\":2048,\"error\":null},"
        "\"rank\":{\"seq\":1200,\"error_bound\":8e-7,\"start\":\"warm\",\"passes\":3.1,\"seconds\":"
        "0.002},"
        "\"recommend\":{\"seq\":null},\"communities\":{\"seq\":1100,\"totem\":{\"count\":4}},"
        "\"jobs\":{\"a\":{\"stale_seconds\":2,\"error\":null},\"b\":{\"error\":\"out of "
        "memory\"}}}";
    struct error err;
    struct json_parser *parser = json_parser_create();
    struct json_value status;
    CHECK_OK(json_parse(parser, text_of(reply), &status, &err));
    struct buffer screen = {0};
    status_view_render(status, 60, &screen);
    assert_string_equal(buffer_string(&screen),
                        "seq          1,200\n"
                        "kafka        catching up, lag 3,000\n"
                        "store        disk 2.0 KiB\n"
                        "rank         up to date, error bound 8e-07, start warm,\n"
                        "             passes 3.1, took 2.0 ms\n"
                        "recommend    not computed yet\n"
                        "communities  100 events behind\n"
                        "  totem      count 4\n"
                        "jobs         a 2.0 s behind, b failed\n"
                        "\nkafka error: no\\x1broute\n"
                        "\nb error: out of memory\n");
    buffer_free(&screen);
    json_parser_destroy(parser);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_are_read_in_every_spelling_and_place),
        cmocka_unit_test(wrong_usage_names_its_cause),
        cmocka_unit_test(every_real_command_has_a_sound_table),
        cmocka_unit_test(tables_align_by_width_and_disarm_text),
        cmocka_unit_test(numbers_read_well),
        cmocka_unit_test(urls_encode_all_but_unreserved_bytes),
        cmocka_unit_test(status_shows_freshness_and_every_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
