/* Events as native JSON, which the event parser reads back exactly. */
#pragma once

#include "core/base/json_writer.h"
#include "core/event/event.h"

/* Writes one object, without ending the line. An unknown time is written as "ts":0 where its
 * arrival would mislead, as for a follow. Otherwise it is left out, and the arrival stands in. */
void event_write(struct json_writer *json, const struct event_batch *batch,
                 const struct event *event);

/* Appends the whole batch as JSON Lines. */
void event_write_lines(struct buffer *out, const struct event_batch *batch);

/* The key that keeps the event in order on its way through Kafka: its user or, with `by_row`, its
 * row. Fails for a removal that has neither. */
enum status event_kafka_key(const struct event_batch *batch, const struct event *event,
                            struct text *out, struct error *err);
