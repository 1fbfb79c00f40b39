/* Reads JSON: events in any of the wire formats, or else a table's rows, whose keys are then taken
 * as the names of columns. Lines and arrays are streamed. A document that is one object is held in
 * memory whole. */
#pragma once

#include "connectors/files/json_split.h"
#include "connectors/files/options.h"
#include "core/event/event.h"

struct json_reader;

/* Looks at the first values in the window, and refuses a file in which they contradict its title or
 * the options, or are neither events nor usable rows. Destroy *out either way. */
enum status json_reader_open(const struct file_options *options, unsigned title_words,
                             enum json_shape shape, struct window *window, struct json_reader **out,
                             struct error *err);
void json_reader_destroy(struct json_reader *reader);

enum step json_reader_step(struct json_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err);

/* Fails if an array was left open. */
enum status json_reader_finish(const struct json_reader *reader, struct error *err);

void json_reader_describe(const struct json_reader *reader, struct buffer *out);
