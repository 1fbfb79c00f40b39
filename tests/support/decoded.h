/* Parses one message and shows what came of it, so that a test of a format is a table of strings.
 */
#pragma once

#include "connectors/formats/event_parser.h"

/* Messages arrive at this time, which is then left out of what is shown. */
#define DECODED_ARRIVAL_MS INT64_C(1800000000000)

struct decoded_case {
    const char *value; /* With ' for ". NULL for a tombstone. */
    /* Events as "TYPE USER TARGET #TOPIC xCOUNT @TIME [ROW KEY]!", without the absent parts, joined
     * by " + "; "!" is must_resolve. Or "ignored", "truncate", "keyless", or "rejected: " and some
     * words of the reason. */
    const char *expected;
    const char *key;
    const char *topic;
};

/* Checks the cases in order, as if they were one partition's messages. */
void decoded_check(const struct event_parser_options *options, const struct decoded_case *cases,
                   size_t count);

/* A case of a value alone, and one with its Kafka topic and key. */
#define GIVES(message, outcome) {.value = (message), .expected = (outcome)}
#define ON_TOPIC(name, record_key, message, outcome)                                               \
    {.value = (message), .expected = (outcome), .key = (record_key), .topic = (name)}

#define DECODED_CHECK(options, ...)                                                                \
    decoded_check(options, (struct decoded_case[]){__VA_ARGS__},                                   \
                  COUNT_OF(((struct decoded_case[]){__VA_ARGS__})))
