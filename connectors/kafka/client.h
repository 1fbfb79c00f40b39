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

    /* For reading only. */
    const char *const *topics;
    size_t topic_count;
    const char *group; /* Unless the properties name another. */
};

/* Refuses unknown keys, bad values, unreadable files, settings that contradict each other, and keys
 * that would break exactly-once delivery or the order of a user's events. It makes each kind of
 * client that reading needs and, with `writes`, a producer, but connects to nothing. */
enum status kafka_settings_check(const struct kafka_settings *settings, bool writes,
                                 struct error *err);
