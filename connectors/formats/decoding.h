/* What the decoders of the wire formats share. Private to this folder. */
#pragma once

#include "connectors/formats/event_parser.h"
#include "connectors/formats/json_row.h"

enum {
    REMOVAL_TYPES = EVENT_BIT(UNFOLLOW) | EVENT_BIT(UNBLOCK) | EVENT_BIT(UNHIDE),
    KEYED_TYPES = EVENT_BIT(FOLLOW) | EVENT_BIT(BLOCK) | EVENT_BIT(HIDE) | EVENT_BIT(POST) |
                  EVENT_BIT(INTERACT) | REMOVAL_TYPES,
};

/* One message being decoded. After a failure, the parser takes back what a decoder has added. */
struct decoding {
    const struct event_parser_options *options;
    const struct event_message *message;
    struct event_batch *batch;
    size_t first_event; /* The message's, in the batch. */
    struct json_parser *json;
    const struct table_set *tables;
    struct json_row_reader **rows; /* See decoding_rows(). */
};

/* Appends an event of this message, timed at its arrival. */
static inline struct event *decoding_add(struct decoding *in, enum event_type type) {
    struct event *event = event_batch_add(in->batch, type);
    event->continues = in->batch->count - 1 > in->first_event;
    event->time_ms = in->message->arrival_ms == INT64_MAX ? 0 : in->message->arrival_ms;
    return event;
}

static inline void decoding_set_time(const struct decoding *in, struct event *event, int64_t ms) {
    event->time_ms = MIN(ms, in->message->arrival_ms);
}

/* Made when it is first needed, since most parsers never see a row. */
static inline struct json_row_reader *decoding_rows(struct decoding *in) {
    if (*in->rows == NULL) *in->rows = json_row_reader_create();
    return *in->rows;
}

struct digits {
    char bytes[24];
};

/* A string as it is, or an integer as decimal text in `storage`. False for anything else. */
bool field_to_text(struct json_value value, struct digits *storage, struct text *out);
/* An epoch number, or a string that timestamp_parse() takes. */
bool field_to_time(struct json_value value, int64_t *ms);

/* In these, `field` names the value in a message. */
enum status field_text(struct json_value value, const char *field, struct digits *storage,
                       struct text *out, struct error *err);
enum status field_keep_id(struct decoding *in, struct json_value value, const char *field,
                          struct event_text *out, struct error *err);
/* Adds an array of strings to the last event. Null or absent adds nothing. */
enum status field_add_topics(struct decoding *in, struct json_value list, const char *field,
                             struct error *err);
/* Leaves *out alone when the value is null or absent. */
enum status field_count(struct json_value value, const char *field, uint64_t *out,
                        struct error *err);

/* Decodes a message of the commonest shape. For any other it returns false, and the caller takes
 * back what it added. */
bool native_scan(struct decoding *in);

bool native_recognises(const struct decoding *in, struct json_value root);
enum status native_decode(struct decoding *in, struct json_value root, struct error *err);

bool jetstream_recognises(struct json_value root);
enum status jetstream_decode(struct decoding *in, struct json_value root, struct error *err);

/* Whether the message has one of the fields that Debezium adds to a flattened row. */
bool debezium_has_marked(struct json_value root);
/* With `guessing`, a message with no sign of Debezium gives STATUS_NOT_FOUND and no message. */
enum status debezium_decode(struct decoding *in, struct json_value root, bool guessing,
                            struct error *err);
/* For a message without a value. It reuses in->json for the key. */
enum status debezium_decode_tombstone(struct decoding *in, struct error *err);
