#include "connectors/formats/event_parser.h"

#include "connectors/formats/decoding.h"
#include "connectors/formats/event_writer.h"

const char *const event_format_names[] = {"auto", "cairn", "jetstream", "debezium", NULL};

struct event_parser {
    struct event_parser_options options;
    struct json_parser *json;
    struct json_row_reader *rows;
    struct table_set default_tables;
    enum event_format last_format;
    bool scans;
};

struct event_parser *event_parser_create(const struct event_parser_options *options) {
    struct event_parser *parser = mem_zeroed(1, sizeof *parser);
    parser->options = *options;
    parser->json = json_parser_create();
    if (options->tables == NULL) {
        table_set_init_default(&parser->default_tables);
        parser->options.tables = &parser->default_tables;
    }
    parser->options.raw_ids |= parser->options.tables->raw_ids;
    parser->scans = !options->general_only &&
                    (options->format == EVENT_FORMAT_AUTO || options->format == EVENT_FORMAT_CAIRN);
    return parser;
}

void event_parser_destroy(struct event_parser *parser) {
    if (!parser) return;
    json_parser_destroy(parser->json);
    json_row_reader_destroy(parser->rows);
    table_set_free(&parser->default_tables);
    free(parser);
}

/* AUTO is left for a message that only Debezium's decoder can place, if anything can. */
static enum event_format guess_format(const struct decoding *in, struct json_value root) {
    if (debezium_has_marked(root)) return EVENT_FORMAT_DEBEZIUM;
    bool may_have_type = in->options->any_case || json_kind(json_get(root, "type")) != JSON_ABSENT;
    if (may_have_type && native_recognises(in, root)) return EVENT_FORMAT_CAIRN;
    return jetstream_recognises(root) ? EVENT_FORMAT_JETSTREAM : EVENT_FORMAT_AUTO;
}

static enum status decode_object(struct event_parser *parser, struct decoding *in,
                                 struct json_value root, struct error *err) {
    enum event_format format = parser->options.format;
    if (format == EVENT_FORMAT_AUTO) format = guess_format(in, root);
    parser->last_format = format;
    if (format == EVENT_FORMAT_JETSTREAM) return jetstream_decode(in, root, err);
    if (format != EVENT_FORMAT_CAIRN) {
        parser->last_format = EVENT_FORMAT_DEBEZIUM;
        enum status st = debezium_decode(in, root, format == EVENT_FORMAT_AUTO, err);
        if (st != STATUS_NOT_FOUND) return st;
        parser->last_format = EVENT_FORMAT_CAIRN; /* Whose decoder says what is missing. */
    }
    return native_decode(in, root, err);
}

static enum status decode(struct event_parser *parser, struct decoding *in, struct error *err) {
    struct text value = text_trim(in->message->value);
    enum event_format format = parser->options.format;
    if (value.length == 0 || text_is(value, "null")) {
        bool has_rows = format == EVENT_FORMAT_AUTO || format == EVENT_FORMAT_DEBEZIUM;
        return has_rows ? debezium_decode_tombstone(in, err) : STATUS_OK;
    }
    struct json_value root;
    TRY(json_parse(parser->json, value, &root, err));
    if (json_kind(root) != JSON_OBJECT) {
        return error_set(err, STATUS_INVALID, "an event must be a JSON object, not %s",
                         json_kind_name(root));
    }
    return decode_object(parser, in, root, err);
}

static enum status settle_order(const struct event_parser *parser, const struct decoding *in,
                                struct error *err) {
    for (size_t i = in->first_event; i < in->batch->count; i++) {
        struct event *event = &in->batch->events[i];
        bool is_feeds = parser->last_format != EVENT_FORMAT_CAIRN;
        bool is_removable = event->type != EVENT_POST && event->type != EVENT_INTERACT;
        if (is_feeds) event->by_row = event->row_key.length && is_removable;
        struct text key;
        if (parser->options.for_kafka) TRY(event_kafka_key(in->batch, event, &key, err));
    }
    return STATUS_OK;
}

enum status event_parse(struct event_parser *parser, const struct event_message *message,
                        struct event_batch *batch, struct error *err) {
    struct event_mark mark = event_batch_mark(batch);
    struct decoding in = {.options = &parser->options,
                          .message = message,
                          .batch = batch,
                          .first_event = mark.count,
                          .json = parser->json,
                          .tables = parser->options.tables,
                          .rows = &parser->rows};
    parser->last_format = EVENT_FORMAT_AUTO;
    if (message->value.length > EVENT_MAX_BYTES) {
        batch->rejected++;
        return error_set(err, STATUS_TOO_LARGE, "the event is %zu bytes long; the limit is %d",
                         message->value.length, EVENT_MAX_BYTES);
    }
    if (parser->scans && message->value.length && native_scan(&in)) {
        parser->last_format = EVENT_FORMAT_CAIRN;
        return STATUS_OK;
    }
    event_batch_rewind(batch, mark);
    enum status st = decode(parser, &in, err);
    if (st == STATUS_OK) st = settle_order(parser, &in, err);
    if (st != STATUS_OK) {
        event_batch_rewind(batch, mark);
        batch->rejected += st != STATUS_NO_MEMORY;
    } else if (batch->count == mark.count) {
        batch->ignored++;
    }
    return st;
}

enum event_format event_parser_last_format(const struct event_parser *parser) {
    return parser->last_format;
}
