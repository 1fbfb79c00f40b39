/* What a caller grants a long computation: some threads, until it says stop. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/error.h"

enum { CONTROL_MAX_THREADS = 64 };

/* {0} means one thread and no way to cancel. */
struct control {
    const atomic_bool *cancel;
    unsigned threads;
};

static inline bool control_cancelled(const struct control *control) {
    return control->cancel && atomic_load_explicit(control->cancel, memory_order_relaxed);
}

static inline enum status control_status(const struct control *control, struct error *err) {
    return control_cancelled(control) ? error_set(err, STATUS_CANCELLED, "cancelled") : STATUS_OK;
}

static inline unsigned control_threads(const struct control *control) {
    if (control->threads > CONTROL_MAX_THREADS) return CONTROL_MAX_THREADS;
    return control->threads ? control->threads : 1;
}

/* `worker` is below control_threads(), and no two calls run at once with the same one. */
typedef void (*range_fn)(void *context, unsigned worker, size_t begin, size_t end);

/* Covers [0, count) in pieces of `grain`, handed out in order to the calling thread and to helpers
 * that inherit its priority. Starting a helper takes tens of microseconds. Once cancelled it skips
 * the remaining pieces, so check control_status() afterwards. */
void parallel_for(const struct control *control, size_t count, size_t grain, range_fn run,
                  void *context);
