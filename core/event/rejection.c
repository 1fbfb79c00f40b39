#include "core/event/rejection.h"

#include <stdio.h>

#include "core/base/memory.h"

struct rejection rejection_make(int64_t time_ms, const char *origin, const char *reason,
                                struct text message) {
    struct rejection rejection = {.time_ms = time_ms};
    snprintf(rejection.origin, sizeof rejection.origin, "%s", origin);
    snprintf(rejection.reason, sizeof rejection.reason, "%s", reason);
    for (size_t i = 0; i < MIN(message.length, sizeof rejection.excerpt - 1); i++) {
        rejection.excerpt[i] = (char)(message.data[i] ? message.data[i] : ' ');
    }
    return rejection;
}
