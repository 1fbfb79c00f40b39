/* Lines on stderr, with journald's priority prefix when it is listening. Control characters are
 * escaped, and each format string is rate-limited on its own. Threads: any. */
#pragma once

#include "core/base/error.h"

void log_error(const char *format, ...) PRINTF_LIKE(1);
void log_warning(const char *format, ...) PRINTF_LIKE(1);
void log_info(const char *format, ...) PRINTF_LIKE(1);
void log_debug(const char *format, ...) PRINTF_LIKE(1);
