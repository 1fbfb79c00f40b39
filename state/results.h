/* Computed results, kept so that a restart serves them at once and warm-starts from them. Each
 * owner picks its own key prefix, and starts its value with a version number of its own.
 * Threads: any. */
#pragma once

#include "core/base/buffer.h"
#include "state/store.h"

#define RESULT_BLEND_KEY "recommend/blend"

struct result_record {
    struct text key;
    struct text value; /* Empty erases the key. Any size. */
};

/* Writes the records atomically and durably. `seq` is that of the snapshot they came from. */
enum status results_put(struct store *store, uint64_t seq, const struct result_record *records,
                        size_t count, struct error *err);

/* Visits, in key order, the results whose key starts with `prefix`. Those from later than `seq`,
 * the loaded graph's, are skipped: they can be left over only from a damaged log, and would speak
 * of accounts that the graph does not have. */
enum status results_scan(struct store *store, const char *prefix, uint64_t seq,
                         store_visit_fn visit, void *context, struct error *err);

/* Erases those later results, durably. */
enum status results_erase_after(struct store *store, uint64_t seq, struct error *err);
