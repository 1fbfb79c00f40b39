/* How to reach a cluster. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

/* A librdkafka setting. */
struct kafka_property {
    const char *key;
    const char *value;
};

/* Takes librdkafka's own lines, from any of its threads. `level` is a syslog priority. */
typedef void (*kafka_log_fn)(int level, const char *line);

struct kafka_settings {
    const char *brokers; /* HOST:PORT, with commas. */
    const struct kafka_property *properties;
    size_t property_count;
    kafka_log_fn log; /* Optional. */
};

/* A place in a partition's log. */
struct kafka_offset {
    const char *topic;
    int32_t partition;
    int64_t offset;
};

/* Refuses unknown keys, bad values, unreadable files, and keys that would break exactly-once
 * delivery or the order of a user's events. It connects to nothing. */
enum status kafka_settings_check(const struct kafka_settings *settings, struct error *err);
