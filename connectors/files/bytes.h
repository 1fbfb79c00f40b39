/* The bytes of a file or of standard input, inflated if they are gzip. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

struct byte_source;

/* "-" is standard input. Other archives and workbooks are refused by name. */
enum status byte_source_open(const char *path, struct byte_source **out, struct error *err);
void byte_source_close(struct byte_source *source);

/* Waits for at least one byte. *length is 0 at the end, which gzip must reach intact. */
enum status byte_source_read(struct byte_source *source, char *into, size_t capacity,
                             size_t *length, struct error *err);

/* Whether a read would have something to go on with, after waiting at most that long. */
bool byte_source_ready(const struct byte_source *source, int timeout_ms);

bool byte_source_is_gzip(const struct byte_source *source);

/* In bytes as stored. The size of a pipe is 0. */
uint64_t byte_source_size(const struct byte_source *source);
uint64_t byte_source_position(const struct byte_source *source);
