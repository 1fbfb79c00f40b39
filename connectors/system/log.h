/* Lines on stderr, with journald's priority prefix when it is listening. Control characters are
 * escaped, and each format string is rate-limited on its own. Threads: any. */
#pragma once

#include <stdbool.h>

#include "core/base/error.h"

void log_error(const char *format, ...) PRINTF_LIKE(1);
void log_warning(const char *format, ...) PRINTF_LIKE(1);
void log_info(const char *format, ...) PRINTF_LIKE(1);
void log_debug(const char *format, ...) PRINTF_LIKE(1);

enum log_level { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO, LOG_LEVEL_DEBUG };

/* Lines of less weight are dropped. It starts as LOG_LEVEL_INFO. */
void log_set_level(enum log_level level);
