/* The generator's stream as a product would have logged it: spread over days, with attributes,
 * impressions and interactions, and perhaps a ring of fake accounts. One thread at a time. */
#pragma once

#include "tools/lab/generate/generator.h"

struct timeline_settings {
    int64_t start_ms;
    int64_t end_ms;
    /* Accounts that join late and follow only one another. They and their follows are part of the
     * generator's totals. */
    uint32_t fakes;
};

struct timeline;

enum status timeline_create(const struct generator_settings *stream,
                            struct timeline_settings settings, struct timeline **out,
                            struct error *err);
void timeline_destroy(struct timeline *timeline);

/* Appends about `limit` events as JSON Lines, in order of time, and returns how many; 0 at the end.
 */
size_t timeline_write(struct timeline *timeline, size_t limit, struct buffer *out);

/* As generator_progress(). */
uint64_t timeline_progress(const struct timeline *timeline);
