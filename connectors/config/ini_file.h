/* The syntax of the configuration file. No message repeats a value, since it may be a secret.
 * inih would do, but its line limit and comment rules are fixed when the library is built. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

enum { INI_FILE_MAX_LINE_BYTES = 65536 };

/* `name` is "section.key"; `value` has lost its quotes and its comment. */
typedef enum status (*ini_file_visit_fn)(void *context, struct text name, struct text value,
                                         unsigned line, struct error *err);

/* `text` comes from text_file_decode(). A failure's message starts with "PATH:LINE: ". */
enum status ini_file_parse(const char *path, struct text text, ini_file_visit_fn visit,
                           void *context, struct error *err);
