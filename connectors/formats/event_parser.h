/* Turns one message, in any of the wire formats, into events. */
#pragma once

#include "connectors/counters/feed_counts.h"
#include "connectors/formats/json.h"
#include "core/event/event.h"

enum event_format {
    EVENT_FORMAT_AUTO,
    EVENT_FORMAT_CAIRN,
    EVENT_FORMAT_JETSTREAM,
    EVENT_FORMAT_DEBEZIUM,
};

/* In the order above, ending with NULL. */
extern const char *const event_format_names[];

struct table_set;

/* {0} reads every format, with the default names. */
struct event_parser_options {
    enum event_format format;
    bool any_case;     /* For files: native keys and type names in any letter case. */
    bool for_kafka;    /* The events will be sent on, so one without a Kafka key is invalid. */
    bool general_only; /* For tests and benchmarks: leaves out the scanner of plain events. */
    bool jetstream_interactions;

    const struct table_set *tables; /* Must outlive the parser. NULL for the default tables. */
    bool raw_ids;           /* Leaves Debezium's ids and keys in base64, or padded, as they come. */
    int64_t post_window_ms; /* How long the store remembers a post's key. */
};

struct event_message {
    struct text value; /* Empty for a tombstone. It needs no padding. */
    /* Stands in for a time that is absent or later. Give INT64_MAX to keep every time as written:
     * an absent one is then 0. */
    int64_t arrival_ms;

    struct feed_counts *counts; /* Gets what the message held besides events. May be NULL. */

    /* For Kafka only. */
    struct text key;
    struct text topic;
    /* What kinds of row this partition has carried, which tells what its tombstones mean. Start
     * from 0, and store it with the offset. */
    uint32_t *rows_seen;
};

/* One thread at a time. */
struct event_parser;
struct event_parser *event_parser_create(const struct event_parser_options *options);
void event_parser_destroy(struct event_parser *parser);

/* Appends the message's events, or counts it in batch->ignored if it is valid and has none. An
 * invalid one is counted in batch->rejected, adds nothing else, and fails with the reason.
 * STATUS_NO_MEMORY is no fault of the message: nothing is counted, and it must be read again. */
enum status event_parse(struct event_parser *parser, const struct event_message *message,
                        struct event_batch *batch, struct error *err);

/* Whether one of cairn's own events, of that type, has a use for the key. Both in any case. */
bool event_reads_key(struct text type, struct text key);

/* Whether a JSON object is plainly one of Debezium's changes, rather than a row by itself. */
bool debezium_is_change(struct json_value root);

/* The format that the last message turned out to have; AUTO if it had none. */
enum event_format event_parser_last_format(const struct event_parser *parser);
