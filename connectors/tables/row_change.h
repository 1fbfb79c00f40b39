/* Turns a change to one row of a mapped table into events. */
#pragma once

#include "connectors/counters/feed_counts.h"
#include "connectors/tables/mapping.h"
#include "core/event/event.h"

/* What Debezium sends for a long value that an update left alone. */
#define CELL_UNAVAILABLE "__debezium_unavailable_value"

struct table_row {
    const struct table_binding *binding;
    struct text cells[TABLE_MAX_FIELDS]; /* By field, trimmed. Empty if null or absent. */
    /* For the fields that hold ids: what the value was if it can be no id, as "a boolean". */
    const char *unfit[FIELD_TARGET + 1];
};

enum row_op {
    ROW_READ, /* From a snapshot or a dump. */
    ROW_INSERT,
    ROW_UPDATE,
    ROW_WRITE, /* An insert or an update: a flattened row does not say. */
    ROW_DELETE,
    ROW_DELETE_AGAIN, /* A tombstone that follows its own delete. */
};

struct row_change {
    const struct table_mapping *mapping;
    struct table_name name; /* Of the table or partition that holds the row. */
    enum row_op op;
    const struct table_row *before; /* Whole, key only, or NULL. */
    const struct table_row *after;  /* NULL for a delete. */
    int64_t changed_ms;             /* When the database changed; 0 if unknown. */
    int64_t arrival_ms;             /* INT64_MAX for a dump. */
    int64_t post_window_ms;         /* How long the store remembers a post's key. */
    struct feed_counts *counts;     /* May be NULL. */
};

/* Appends the events, of which all but the first continue. A failure appends nothing. */
enum status row_change_to_events(const struct row_change *change, struct event_batch *batch,
                                 struct error *err);
