/* Columns by name, and the two whose values are cairn's own: an event's type and a row's key. */
#pragma once

#include "connectors/columns/names.h"
#include "connectors/text/slice.h"
#include "core/event/event.h"

/* The first with just that name, in any letter case, or COLUMN_ABSENT. */
int columns_named(const struct text *names, size_t count, const char *wanted);

/* Reads a type column's value, in any letter case. */
bool column_to_event_type(struct text value, enum event_type *out);

/* Keeps "TABLE/KEY" in the batch. A back-fill and the change stream that follows it must agree on
 * both parts. Fails on an empty key, or a result over EVENT_MAX_ROW_KEY_BYTES. */
enum status row_key_keep(struct event_batch *batch, struct text table, struct text key,
                         struct event_text *out, struct error *err);
