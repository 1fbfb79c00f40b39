/* librdkafka's in-memory broker, on a loopback port of its own choosing, for trying cairn out. It
 * creates topics on demand with four partitions, and keeps only the last 5 MiB of each partition.
 */
#pragma once

#include "core/base/error.h"

struct kafka_mock;

enum status kafka_mock_start(struct kafka_mock **out, struct error *err);
void kafka_mock_stop(struct kafka_mock *mock);

/* HOST:PORT, valid until the broker stops. */
const char *kafka_mock_address(const struct kafka_mock *mock);
