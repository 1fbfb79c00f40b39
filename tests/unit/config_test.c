#include "connectors/config/config.h"

#include <stdio.h>
#include <unistd.h>

#include "core/base/buffer.h"
#include "core/base/edit_distance.h"
#include "tests/support/check.h"
#include "tests/support/test_config.h"

#define BYTES(literal) ((struct text){literal, sizeof(literal) - 1})

static char path[] = "/tmp/cairn-config-XXXXXX";
static struct config *config;
static struct error err;

static void write_file(struct text contents) {
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(contents.data, 1, contents.length, file) == contents.length, "%s", path);
    fclose(file);
}

static const struct test_settings *load_from(struct config_sources sources) {
    config_destroy(config);
    config = NULL;
    enum status st = config_load(test_config_tables, sources, &config, &err);
    return st == STATUS_OK ? config_values(config, &test_config) : NULL;
}

static const struct test_settings *try_load(struct text contents) {
    write_file(contents);
    return load_from((struct config_sources){.path = path});
}

static const struct test_settings *load(const char *contents) {
    const struct test_settings *settings = try_load(text_of(contents));
    CHECK(settings, "%s", err.text);
    return settings;
}

TEST(an_empty_file_gives_the_defaults) {
    const struct test_settings *settings = load("");
    assert_int_equal(settings->count, 10);
    assert_int_equal(settings->bytes, 64 << 20);
    assert_true(settings->seconds == 60 && settings->share == 0.85 && !settings->flag);
    assert_string_equal(settings->name, "");
    assert_int_equal(settings->list.count + settings->pairs.count, 0);
}

TEST(every_type_is_read) {
    const struct test_settings *settings =
        load("[a]\ncount = 1e3\nbytes = 1.5 KiB\nseconds = 250ms\nshare = .5\nflag = Yes\n"
             "[b]\ncolour = BLUE\nlist = x, y:1 ,,z,\n[pass]\nsome.Key = v=1");
    assert_int_equal(settings->count, 1000);
    assert_int_equal(settings->bytes, 1536);
    assert_true(settings->seconds == 0.25 && settings->share == 0.5 && settings->flag);
    assert_int_equal(settings->colour, 2);
    assert_int_equal(settings->list.count, 3);
    assert_string_equal(settings->list.items[1], "y:1");
    assert_string_equal(settings->pairs.items[0].key, "some.Key");
    assert_string_equal(settings->pairs.items[0].value, "v=1");
}

TEST(spellings_of_one_file_agree) {
    const struct text files[] = {
        BYTES("\xef\xbb\xbf[b]\r\nname = é\r\n"),
        BYTES("[b]\rname = é\r"),
        BYTES("# caf\xe9\n  [ B ] ; why\n\tlist = 1\n\t  Name: é # a note"),
        BYTES("b.name=\"é\" ; a \"note\"\n"),
        BYTES("b.name = 'é'"),
        BYTES("\xff\xfe"
              "b\0.\0n\0a\0m\0e\0=\0\xe9\0\r\0\n\0"),
        BYTES("\xfe\xff\0b\0.\0n\0a\0m\0e\0=\0\xe9"),
        BYTES("b\0.\0n\0a\0m\0e\0=\0\xe9\0"),
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        const struct test_settings *settings = try_load(files[i]);
        CHECK(settings, "file %zu: %s", i, err.text);
        CHECK(strcmp(settings->name, "é") == 0, "file %zu: %s", i, settings->name);
    }
    const struct test_settings *settings = try_load(BYTES("b\0.\0n\0a\0m\0e\0=\0\x3d\xd8\x00\xde"));
    CHECK(settings && strcmp(settings->name, "\U0001F600") == 0, "a surrogate pair");
}

TEST(secrets_keep_their_marks) {
    const char *const cases[][2] = {
        {"a#b;c", "a#b;c"}, {"#ab", "#ab"},       {"'\u00a0'", "\u00a0"}, {"\" a #b \"", " a #b "},
        {"a\"b", "a\"b"},   {"'\"a' # n", "\"a"}, {"C:\\new", "C:\\new"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char file[64];
        snprintf(file, sizeof file, "pass.password = %s", cases[i][0]);
        assert_string_equal(load(file)->pairs.items[0].value, cases[i][1]);
    }
}

TEST(faults_name_their_line_and_cause_but_no_secret) {
    const char *const cases[][2] = {
        {"[a]\n\ncuont = hunter2", ":3: unknown key \"a.cuont\"; the nearest known key is a.count"},
        {"[a]\ncolour = red", "nearest known key is b.colour"},
        {"[pas]\nsasl.password = hunter2", "nearest known key is pass.*"},
        {"a.count = 0", ":1: a.count must be a whole number from 1 to 5000, not \"0\""},
        {"a.count = 1.000", "a whole number"},
        {"a.count =", "a whole number"},
        {"a.share = 1", "a number above 0 and below 1"},
        {"a.share = 0,85", "not \"0,85\""},
        {"a.share = nan", "not \"nan\""},
        {"a.seconds = 5 weeks", "a duration from 10ms to 1d"},
        {"a.bytes = 2GiB", "a size from 0 to 1GiB"},
        {"a.flag = maybe", "true or false"},
        {"b.colour = pink", "red, green or blue"},
        {"a.count = 1\nA.Count = 2", ":2: \"A.Count\" is already set on line 1"},
        {"\npass.password hunter2", ":2: expected key = value"},
        {"[a] count = 1", ":1: expected [section] alone"},
        {"[a", ":1: expected [section] alone"},
        {"pass.password = hunter2 #1", "put the value in quotes"},
        {"pass.password = \"hunter2", "no closing quote"},
        {"pass.password_file = hunter2", "pass.password_file: cannot use that file: No such"},
        {"b.name = /srv/d\xe4t", ":1: the value of \"b.name\" is not UTF-8"},
        {"b.name =\u00a0/srv", "unusual space or quote"},
        {"b.name = /srv\u200b", "unusual space or quote"},
        {"pass.password = \u201chunter2\u201d", "unusual space or quote"},
        {"b.name = x\n\na.count = 13", ":3: a.count is unlucky"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CHECK(try_load(text_of(cases[i][0])) == NULL, "%s", cases[i][0]);
        CHECK(strstr(err.text, cases[i][1]) && !strstr(err.text, "hunter2"), "%s", err.text);
    }
    CHECK(!try_load(BYTES("b.name = a\0b")) && strstr(err.text, "NUL"), "%s", err.text);
    CHECK(!try_load(BYTES("\xff\xfe#\0#")) && strstr(err.text, "UTF-16"), "%s", err.text);
}

TEST(long_lines_are_whole_or_refused) {
    struct buffer file = {0};
    buffer_printf(&file, "b.name = %060000d", 7);
    assert_int_equal(strlen(load(buffer_string(&file))->name), 60000);
    buffer_printf(&file, "%06000d", 7);
    CHECK(!try_load(buffer_text(&file)) && strstr(err.text, ":1: the line is over"), "%s",
          err.text);
    buffer_free(&file);
}

TEST(the_last_override_wins) {
    write_file(text_of("a.count = 2\npass.x = 1\npass.y = 2"));
    const char *const overrides[] = {"a.count=3", "a.count=4", "pass.x=a #b"};
    const struct test_settings *settings = load_from((struct config_sources){path, overrides, 3});
    CHECK(settings, "%s", err.text);
    assert_int_equal(settings->count, 4);
    assert_int_equal(settings->pairs.count, 2);
    assert_string_equal(settings->pairs.items[1].value, "a #b");
}

TEST(a_secret_can_come_from_a_file) {
    write_file(text_of("\xef\xbb\xbf s3cret #1\r\n"));
    char override[64];
    snprintf(override, sizeof override, "pass.password_file=%s", path);
    const struct test_settings *settings =
        load_from((struct config_sources){NULL, (const char *const[]){override}, 1});
    CHECK(settings, "%s", err.text);
    assert_string_equal(settings->pairs.items[0].key, "password");
    assert_string_equal(settings->pairs.items[0].value, "s3cret #1");
}

TEST(a_change_shows_in_its_own_key_only) {
    const char *const changes[] = {"a.flag=1",   "a.count=2",   "a.bytes=1",
                                   "a.share=.1", "a.seconds=1", "b.colour=blue",
                                   "b.name=x",   "b.list=x",    "pass.x=1"};
    struct config *plain = NULL;
    CHECK_OK(config_load(test_config_tables, (struct config_sources){0}, &plain, &err));
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        load(changes[i]);
        for (size_t k = 0; test_config.keys[k].name; k++) {
            bool same = config_same(plain, config, &test_config, &test_config.keys[k]);
            CHECK(same == (k != i), "%s and %s", changes[i], test_config.keys[k].name);
        }
    }
    config_destroy(plain);
}

TEST(edit_distances) {
    assert_int_equal(edit_distance(text_of("kitten"), text_of("sitting")), 3);
    assert_int_equal(edit_distance(text_of("Rnak"), text_of("rank")), 1);
    assert_int_equal(edit_distance(text_of(""), text_of("abc")), 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_file_gives_the_defaults),
        cmocka_unit_test(every_type_is_read),
        cmocka_unit_test(spellings_of_one_file_agree),
        cmocka_unit_test(secrets_keep_their_marks),
        cmocka_unit_test(faults_name_their_line_and_cause_but_no_secret),
        cmocka_unit_test(long_lines_are_whole_or_refused),
        cmocka_unit_test(the_last_override_wins),
        cmocka_unit_test(a_secret_can_come_from_a_file),
        cmocka_unit_test(a_change_shows_in_its_own_key_only),
        cmocka_unit_test(edit_distances),
    };
    close(mkstemp(path));
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    config_destroy(config);
    unlink(path);
    return failed;
}
