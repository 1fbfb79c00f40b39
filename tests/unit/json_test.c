#include <sys/resource.h>

#include "connectors/formats/event_parser.h"
#include "tests/support/check.h"

static enum status parse(struct event_parser *parser, struct text text, struct event_batch *batch) {
    struct error err;
    return event_parse(parser, &(struct event_message){.value = text, .arrival_ms = 1}, batch,
                       &err);
}

TEST(a_huge_number_in_an_unused_field_does_no_harm) {
    struct event_parser *parser = event_parser_create(&(struct event_parser_options){0});
    struct event_batch batch = {0};
    const char *text =
        "{\"type\":\"create\",\"user\":\"a\",\"n\":[123456789012345678901234567890,1e999]}";
    CHECK(parse(parser, text_of(text), &batch) == STATUS_OK && batch.count == 1, "%s", text);
    event_batch_free(&batch);
    event_parser_destroy(parser);
}

TEST(a_lack_of_memory_is_no_rejection) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    skip(); /* Their allocators end the program instead. */
#endif
    struct event_parser *parser = event_parser_create(&(struct event_parser_options){0});
    struct event_batch batch = {0};
    struct buffer text = {0};
    buffer_printf(&text, "{\"note\":\"%*s\",\"type\":\"create\",\"user\":\"a\"}", 900000, "");
    struct rlimit before;
    CHECK(getrlimit(RLIMIT_DATA, &before) == 0, "getrlimit");
    CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){4096, before.rlim_max}) == 0, "setrlimit");
    enum status st = parse(parser, buffer_text(&text), &batch);
    CHECK(setrlimit(RLIMIT_DATA, &before) == 0, "setrlimit");
    CHECK(st == STATUS_NO_MEMORY && batch.count + batch.rejected + batch.ignored == 0, "status %d",
          st);
    CHECK(parse(parser, buffer_text(&text), &batch) == STATUS_OK && batch.count == 1,
          "once there is memory");
    buffer_free(&text);
    event_batch_free(&batch);
    event_parser_destroy(parser);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_huge_number_in_an_unused_field_does_no_harm),
        cmocka_unit_test(a_lack_of_memory_is_no_rejection),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
