/* The writes of row keys that no run holds yet: a log, and a hash index of each key's last entry.
 * Private to state/. Threads: one at a time. */
#pragma once

#include "core/base/codec.h"

/* Start from {0}, with a seed. */
struct row_log {
    uint64_t seed;
    struct buffer bytes; /* Keys and values in turn, each by encode_text(), as they are stored. */
    uint64_t *slots;     /* Open addressing: the top of the hash, and 1 + the entry's offset. */
    size_t slot_count;   /* A power of two. */
    size_t key_count;
    uint64_t *prefixes;    /* A bit for each start of a key that ends in a slash; made on demand, */
    size_t prefixes_known; /* up to this offset. */
};

/* The hash that the log and the runs' filters share. */
uint64_t row_log_hash(const struct row_log *log, struct text key);
void row_log_prefetch(const struct row_log *log, uint64_t hash);

/* An empty value stands for an erased key. The key must not be empty. */
void row_log_put(struct row_log *log, struct text key, struct text value);
/* Puts entries as they are stored. False if they are malformed. */
bool row_log_replay(struct row_log *log, struct text entries);
/* Takes back all but the first `length` bytes. */
void row_log_truncate(struct row_log *log, size_t length);
/* Leaves it empty and usable. */
void row_log_free(struct row_log *log);

/* False if the key has no entry. *value lasts until the log changes. */
bool row_log_get(const struct row_log *log, struct text key, uint64_t hash, struct text *value);

struct row_entry {
    uint64_t sort_key;
    size_t offset;
};

static inline void row_log_read(const struct row_log *log, size_t offset, struct text *key,
                                struct text *value) {
    struct decoder in =
        decoder_of((struct text){log->bytes.data + offset, log->bytes.length - offset});
    *key = decode_text(&in);
    *value = decode_text(&in);
}

/* The last entry of each key that starts with `prefix`, in key order. Free the array. */
struct row_entry *row_log_sorted(struct row_log *log, struct text prefix, size_t *count);
