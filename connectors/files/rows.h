/* Turns the rows of a table into events. */
#pragma once

#include "connectors/files/layout.h"

/* Appends the row's event, or two for a friendship. A failure appends nothing. */
enum status row_to_events(const struct layout *layout, const struct record *row,
                          struct event_batch *batch, struct error *err);
