/* The record of an invalid message, kept so that an operator can find and mend its source. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

enum { REJECTIONS_KEPT = 1000 };

/* The strings are NUL-terminated, and cut short to fit. */
struct rejection {
    int64_t time_ms;
    char origin[320]; /* "kafka TOPIC/PARTITION@OFFSET" or "http line N". */
    char reason[320];
    char excerpt[256]; /* The start of the message. */
};

struct rejection rejection_make(int64_t time_ms, const char *origin, const char *reason,
                                struct text message);
