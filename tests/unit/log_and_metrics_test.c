#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "connectors/system/log.h"
#include "core/base/metrics.h"
#include "tests/support/check.h"

static FILE *captured;
static int real_stderr;

static void begin_capture(void) {
    captured = tmpfile();
    CHECK(captured, "no temporary file");
    real_stderr = dup(STDERR_FILENO);
    dup2(fileno(captured), STDERR_FILENO);
}

static const char *end_capture(void) {
    static char text[8192];
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    CHECK(fseek(captured, 0, SEEK_SET) == 0, "cannot rewind");
    text[fread(text, 1, sizeof text - 1, captured)] = '\0';
    fclose(captured);
    return text;
}

TEST(a_message_cannot_forge_a_line) {
    begin_capture();
    log_warning("user %s", "é\n<0>\x1b[2J\xff");
    log_debug("below the level");
    assert_string_equal(strchr(end_capture(), ' '), " warning: user é\\x0a<0>\\x1b[2J\\xff\n");
}

TEST(journald_gets_priorities_only_on_its_own_stream) {
    begin_capture();
    struct stat file;
    fstat(STDERR_FILENO, &file);
    char stream[48];
    snprintf(stream, sizeof stream, "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    setenv("JOURNAL_STREAM", stream, 1);
    log_error("first");
    setenv("JOURNAL_STREAM", "1:1", 1);
    log_error("second");
    const char *text = end_capture();
    CHECK(strncmp(text, "<3>first\n2", 10) == 0 && strstr(text, "Z error: second\n"), "%s", text);
}

TEST(a_flood_of_one_message_does_not_hide_another) {
    begin_capture();
    for (int i = 1; i <= 1000; i++) log_warning("flood %d", i);
    log_warning("something else");
    const char *text = end_capture();
    CHECK(strstr(text, "flood 20\n") && !strstr(text, "flood 21\n"), "%s", text);
    CHECK(strstr(text, "something else"), "%s", text);
}

TEST(labels_stay_text) {
    struct buffer out = {0};
    struct metrics metrics = {.out = &out};
    metrics_family(&metrics, "m", "gauge", "a \"b\"\n");
    metrics_sample(&metrics, METRIC_LABELS("x", "\"\\\n\xff", "y", ""), 125000000001);
    metrics_sample(&metrics, NULL, NAN);
    assert_string_equal(buffer_string(&out),
                        "# HELP m a \"b\"\\n\n# TYPE m gauge\n"
                        "m{x=\"\\\"\\\\\\n\uFFFD\",y=\"\"} 125000000001\nm NaN\n");
    buffer_free(&out);
}

TEST(buckets_are_cumulative) {
    struct buffer out = {0};
    struct metrics metrics = {.out = &out, .family = "h"};
    struct latencies latencies = {0};
    metrics_latencies(&metrics, NULL, &latencies);
    assert_int_equal(out.length, 0);
    latencies_add(&latencies, 0.25);
    latencies_add(&latencies, 100);
    metrics_latencies(&metrics, NULL, &latencies);
    const char *text = buffer_string(&out);
    CHECK(strstr(text, "{le=\"0.1\"} 0\nh_bucket{le=\"0.25\"} 1\n"), "%s", text);
    CHECK(strstr(text, "{le=\"60\"} 1\nh_bucket{le=\"+Inf\"} 2\nh_sum 100.25\nh_count 2\n"), "%s",
          text);
    buffer_free(&out);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_cannot_forge_a_line),
        cmocka_unit_test(journald_gets_priorities_only_on_its_own_stream),
        cmocka_unit_test(a_flood_of_one_message_does_not_hide_another),
        cmocka_unit_test(labels_stay_text),
        cmocka_unit_test(buckets_are_cumulative),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
