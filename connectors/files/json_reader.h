/* Reads JSON Lines and arrays: events in any of the wire formats, or else a table's rows, whose
 * keys are then taken as the names of columns. */
#pragma once

#include "connectors/files/json_split.h"
#include "connectors/files/options.h"
#include "core/event/event.h"

struct json_reader;

/* Looks at the first values in the window, without taking them. */
struct json_reader *json_reader_create(const struct file_options *options, enum json_shape shape,
                                       const struct window *window);
void json_reader_destroy(struct json_reader *reader);

/* Refuses a file whose first values contradict its name or the options, or are no usable rows. */
enum status json_reader_check(const struct json_reader *reader, const char *path,
                              struct error *err);

enum step json_reader_step(struct json_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err);

/* Fails if an array was left open. */
enum status json_reader_finish(const struct json_reader *reader, struct error *err);

void json_reader_describe(const struct json_reader *reader, struct buffer *out);
