/* Turns one datum in Avro's binary encoding into plain JSON, for the event parser. Unions are
 * unwrapped, and logical types become text that needs no schema: "12.50", "2024-05-01",
 * "2024-05-01T12:00:00.123Z", and "\x0102" for other bytes.
 *
 * The Avro C library checks the schema and resolves its names, but does not read the data, because
 * it trusts them: five bytes make it loop for minutes or ask for gigabytes, and deep nesting
 * overflows its stack. Here time and memory are bounded by the limit on the output. */
#pragma once

#include "core/base/buffer.h"

enum { DATUM_MAX_DEPTH = 64 };

/* Never changes once compiled. */
struct datum_schema;

enum status datum_schema_compile(struct text json, struct datum_schema **out, struct error *err);
void datum_schema_destroy(struct datum_schema *schema);

/* Replaces the contents of `out`. The datum must fill `bytes`, and its JSON must fit in
 * EVENT_MAX_BYTES. */
enum status datum_to_json(const struct datum_schema *schema, struct text bytes, struct buffer *out,
                          struct error *err);
