#include "tests/support/decoded.h"

#include "tests/support/check.h"

static struct text requote(const char *string, struct buffer *out) {
    for (; string && *string; string++)
        buffer_add_char(out, (char)(*string == '\'' ? '"' : *string));
    return buffer_text(out);
}

static void show_text(struct buffer *out, const char *before, const struct event_batch *batch,
                      struct event_text ref) {
    if (ref.length) buffer_printf(out, "%s%.*s", before, TEXT_ARG(event_batch_text(batch, ref)));
}

static void show_event(struct buffer *out, const struct event_batch *batch,
                       const struct event *event) {
    buffer_printf(out, "%s%s", event->continues ? " + " : "", event_type_name(event->type));
    show_text(out, " ", batch, event->user);
    show_text(out, " ", batch, event->target);
    for (uint32_t i = 0; i < event->item_count; i++) {
        struct event_text item = batch->items[event->first_item + i];
        show_text(out, " #", batch, item);
        if (event->type == EVENT_PROFILE) buffer_printf(out, "=%g", event_value(batch, event, i));
    }
    show_text(out, " ~", batch, event->tag);
    if (event->until_ms) buffer_printf(out, " until %" PRId64, event->until_ms);
    if (event->count != 1) buffer_printf(out, " x%" PRIu64, event->count);
    if (event->time_ms != DECODED_ARRIVAL_MS) buffer_printf(out, " @%" PRId64, event->time_ms);
    if (event->keeps_label) buffer_add_string(out, " keep");
    show_text(out, " [", batch, event->row_schema);
    show_text(out, event->row_schema.length ? ":" : " [", batch, event->row_key);
    buffer_printf(out, "%s%s", event->row_key.length ? "]" : "", event->must_resolve ? "!" : "");
}

static void check_case(struct event_parser *parser, struct event_message message,
                       const char *expected) {
    struct event_batch batch = {0};
    struct buffer shown = {0};
    struct error err;
    struct feed_counts counts = {0};
    message.counts = &counts;
    bool rejected = event_parse(parser, &message, &batch, &err) != STATUS_OK;
    if (rejected) buffer_printf(&shown, "rejected: %s", err.text);
    if (batch.ignored)
        buffer_add_string(&shown, feed_counts_total(&counts, FEED_TRUNCATES)         ? "truncate"
                                  : feed_counts_total(&counts, FEED_KEYLESS_DELETES) ? "keyless"
                                                                                     : "ignored");
    for (size_t i = 0; i < batch.count; i++) show_event(&shown, &batch, &batch.events[i]);
    const char *got = buffer_string(&shown);
    bool right = strncmp(expected, "rejected: ", 10) == 0
                     ? rejected && !batch.count && strstr(err.text, expected + 10)
                     : strcmp(got, expected) == 0;
    CHECK(right && batch.rejected == rejected, "%.*s\n  gave %s\n  expected %s",
          TEXT_ARG(message.value), got, expected);
    feed_counts_free(&counts);
    buffer_free(&shown);
    event_batch_free(&batch);
}

void decoded_check(const struct event_parser_options *options, const struct decoded_case *cases,
                   size_t count) {
    struct event_parser *parser = event_parser_create(options);
    uint32_t rows_seen = 0;
    for (size_t i = 0; i < count; i++) {
        struct buffer value = {0};
        struct buffer key = {0};
        struct event_message message = {.value = requote(cases[i].value, &value),
                                        .arrival_ms = DECODED_ARRIVAL_MS,
                                        .key = requote(cases[i].key, &key),
                                        .topic = text_of(cases[i].topic ? cases[i].topic : ""),
                                        .rows_seen = &rows_seen};
        check_case(parser, message, cases[i].expected);
        buffer_free(&value);
        buffer_free(&key);
    }
    event_parser_destroy(parser);
}
