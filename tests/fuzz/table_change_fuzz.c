/* Lines are one partition's messages, each "KEY\tVALUE", read by a section of every kind. Whatever
 * events they give must be valid ones of cairn's own. */
#include <assert.h>

#include "connectors/formats/event_writer.h"
#include "connectors/settings/feeds.h"
#include "connectors/text/slice.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct event_parser_options *mapped_options(void) {
    static const char *const settings[] = {
        "table.f*.event=friendship",       "table.f*.key=id,user",
        "table.f*.where=n > 1 or s = 'a'", "table.h.event=hide",
        "table.i.event=interact",          "table.p.event=post",
        "table.p.hashtags_in=s",           "table.p.topics=tags",
        "table.a.event=account",           "table.a.attribute.x=n",
        "table.a.attribute_value.y=s",     "table.a.deleted=until"};
    static struct config *config;
    struct error err;
    struct config_sources sources = {.overrides = settings, .override_count = COUNT_OF(settings)};
    if (!config && config_load((const struct config_table *const[]){&feed_config, NULL}, sources,
                               &config, &err)) {
        abort();
    }
    return &((const struct feed_settings *)config_values(config, &feed_config))->parser;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct event_parser *parser = event_parser_create(mapped_options());
    struct event_batch batch = {0};
    struct error err;
    uint32_t rows_seen = 0;
    for (struct text rest = {(const char *)data, size}; rest.length > 0;) {
        struct event_message message = {.value = text_take_until(&rest, '\n'),
                                        .arrival_ms = 1800000000000,
                                        .rows_seen = &rows_seen};
        message.key = text_take_until(&message.value, '\t');
        event_parse(parser, &message, &batch, &err);
    }
    struct buffer lines = {0};
    event_write_lines(&lines, &batch);
    event_batch_clear(&batch);
    for (struct text rest = buffer_text(&lines); rest.length > 0;) {
        struct event_message message = {.value = text_take_until(&rest, '\n'),
                                        .arrival_ms = INT64_MAX};
        event_parse(parser, &message, &batch, &err);
        assert(batch.rejected == 0);
    }
    buffer_free(&lines);
    event_batch_free(&batch);
    event_parser_destroy(parser);
    return 0;
}
