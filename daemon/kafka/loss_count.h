/* A source's durable count of the truncates and deletes that could not be applied. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "connectors/formats/event_parser.h"
#include "state/store.h"

struct loss_count {
    const char *key;
    pthread_mutex_t writing; /* For a source with many threads: held from encode to add. */
    _Atomic uint64_t truncates;
    _Atomic uint64_t keyless_deletes;
};

static inline bool feed_has_losses(struct feed_losses losses) {
    return losses.truncates || losses.keyless_deletes;
}

enum status loss_count_load(struct loss_count *count, struct store *store, const char *key,
                            struct error *err);

/* The value to store under the key, along with the batch that had these losses. */
void loss_count_encode(const struct loss_count *count, struct feed_losses more, struct buffer *out);
/* Once that is durable. It also logs them. */
void loss_count_add(struct loss_count *count, struct feed_losses more);
