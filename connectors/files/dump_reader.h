/* Reads the dump of a database's table by that table's mapping: delimited text with a header, or
 * JSON objects. Nothing is guessed but the delimiter, which the header's names settle. */
#pragma once

#include "connectors/files/json_split.h"
#include "connectors/files/options.h"
#include "core/event/event.h"

struct dump_reader;
struct table_mapping;

/* The mapping of options->table, or NULL. Fails if the name fits those of several schemas. */
enum status dump_find_mapping(const struct file_options *options, const struct table_mapping **out,
                              struct error *err);

/* Leaves *out alone, and takes nothing from the window, if the file is not for this reader: its
 * table has no mapping, it holds events, or it is a default table that the other readers know. For
 * those, it moves a default table's schema from options->table to options->schema. */
enum status dump_reader_open(struct file_options *options, enum json_shape shape,
                             struct window *window, struct dump_reader **out, struct error *err);
void dump_reader_close(struct dump_reader *reader);

enum step dump_reader_step(struct dump_reader *reader, struct window *window,
                           struct event_batch *batch, struct error *err);

/* Fails if a JSON array was left open. */
enum status dump_reader_finish(const struct dump_reader *reader, struct error *err);

void dump_reader_describe(const struct dump_reader *reader, struct buffer *out);
