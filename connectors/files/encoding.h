/* Turns a file's bytes into UTF-8. A byte-order mark, or the zeros of UTF-16, settles the encoding.
 * Otherwise the first bytes beyond ASCII choose between UTF-8 and Windows-1252, wherever they come.
 * UTF-8 passes unchecked, so that a stray byte costs only the row that holds it. */
#pragma once

#include "connectors/files/bytes.h"
#include "core/base/buffer.h"

struct text_source;

/* Borrows `bytes` until closed. `encoding` is one of iconv's names, or NULL to find out. */
enum status text_source_open(struct byte_source *bytes, const char *encoding,
                             struct text_source **out, struct error *err);
void text_source_close(struct text_source *source);

/* Appends some text, or nothing at the end. It fails only once all the text before the fault has
 * been handed over, so the caller knows the line. */
enum status text_source_read(struct text_source *source, struct buffer *out, struct error *err);

/* As far as is known yet. */
const char *text_source_encoding(const struct text_source *source);

bool encoding_is_known(const char *encoding);
