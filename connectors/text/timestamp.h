/* Times as events spell them. Results are milliseconds since the epoch, in the years 0 to 9999. */
#pragma once

#include "core/base/text.h"

/* RFC 3339, or an epoch number. As databases write it, a space may stand for the T, the offset may
 * lack its colon or minutes, and the seconds, the time or the offset (then UTC) may be left out. */
bool timestamp_parse(struct text text, int64_t *ms);

/* Seconds below 1e11, which is the year 5138; then milliseconds, microseconds and nanoseconds. */
int64_t timestamp_from_epoch(int64_t number);
int64_t timestamp_from_real_epoch(double number);

/* RFC 3339 in UTC, with milliseconds unless they are 0. */
struct timestamp_text {
    char string[32];
};
struct timestamp_text timestamp_format(int64_t ms);
