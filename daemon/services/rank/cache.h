/* Results that are computed when asked for. Those who ask for the same one at once share a single
 * computation. Threads: any. */
#pragma once

#include <stdint.h>

#include "core/base/control.h"
#include "core/base/shared.h"

struct cache_policy {
    uint64_t max_bytes;
    double keep_above_seconds; /* What is quicker to compute is not worth its place. */
    /* Under constant ingest nothing stays current for long. So a result that took more than
     * `grace_above_seconds` is served, though outdated, for `grace_factor` times as long as it
     * took, unless a sync has asked for something newer. */
    double grace_above_seconds;
    double grace_factor;
};

struct cache_key {
    uint32_t kind;
    uint32_t arguments[4];
};

/* What a result is computed from, each as of some seq; 0 for those it does not use. */
enum cache_input {
    CACHE_GRAPH,
    CACHE_AUTHORITY,
    CACHE_COMMUNITIES,
    CACHE_TRUST,
    CACHE_INPUT_COUNT
};

struct cache_result {
    const void *object; /* A `struct shared`. */
    size_t bytes;
    uint64_t seqs[CACHE_INPUT_COUNT];
};

struct cache_request {
    struct cache_key key;
    uint64_t changed[CACHE_INPUT_COUNT]; /* When each input last changed. */
    uint64_t synced;                     /* The highest seq that a sync has asked for. */
    /* Runs on the asker's thread, and gives the cache a reference. */
    enum status (*compute)(void *context, struct cache_result *out, struct error *err);
    void *context;
};

struct cache_counts {
    uint64_t reused;
    uint64_t computed;
    uint64_t failed;
    uint64_t bytes;
};

struct cache;

struct cache *cache_create(struct cache_policy policy);
void cache_destroy(struct cache *cache);

/* The caller releases out->object. If the one who is computing fails or leaves, the next asker
 * takes over. */
enum status cache_get(struct cache *cache, const struct cache_request *request,
                      const struct control *control, struct cache_result *out, struct error *err);

struct cache_counts cache_counts(struct cache *cache);
