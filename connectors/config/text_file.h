/* Small text files, in whatever form an editor saved them. */
#pragma once

#include "core/base/buffer.h"

enum { TEXT_FILE_MAX_BYTES = 1 << 20 };

/* Replaces the bytes with their text: UTF-16 becomes UTF-8, a byte-order mark goes, and every line
 * ends in LF alone. The text holds no NUL. */
enum status text_file_decode(struct buffer *bytes, struct error *err);

/* Reads and decodes into an empty buffer, which the caller frees whatever the outcome. The message
 * does not name the file. */
enum status text_file_read(const char *path, struct buffer *out, struct error *err);

/* The same for the file that setting `key` names, less outer white space; it may not be empty. */
enum status text_file_read_secret(const char *key, const char *path, struct buffer *out,
                                  struct error *err);

enum { TOKEN_MAX_BYTES = 1024 };

/* The same for a bearer token, which must fit on one line of a header. */
enum status text_file_read_token(const char *key, const char *path, struct buffer *out,
                                 struct error *err);
