/* Turns the rows of a table into events. */
#pragma once

#include "connectors/files/layout.h"

/* Appends the row's events: none if it is not in force, two for a friendship, and one for each
 * account in a list. A failure appends nothing. */
enum status row_to_events(const struct layout *layout, const struct record *record,
                          struct event_batch *batch, struct error *err);

/* Fails, setting *line, if one of the first rows has a state that cannot be told, or if none of
 * them is in force. It is better to ask before anything is stored. */
enum status rows_check_states(const struct layout *layout, const struct body *body, uint64_t *line,
                              struct error *err);
