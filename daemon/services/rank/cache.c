#include "daemon/services/rank/cache.h"

#include <string.h>

#include "connectors/system/clock.h"
#include "core/base/memory.h"

enum { MAX_ENTRIES = 512 };                      /* Few enough to search one by one. */
static const double CANCEL_CHECK_SECONDS = 0.05; /* Nothing signals that a client has left. */

struct cache_entry {
    struct cache_entry *next; /* Less recently used. */
    struct cache_key key;
    struct cache_result result; /* Its object is NULL before the first. */
    double seconds;             /* That it took to compute. */
    double finished;
    unsigned askers; /* It stays while there are any. */
    bool computing;
};

struct cache {
    struct cache_policy policy;
    pthread_mutex_t lock;
    pthread_cond_t finished;
    struct cache_entry *entries;
    struct cache_counts counts;
};

struct cache *cache_create(struct cache_policy policy) {
    struct cache *cache = mem_alloc(sizeof *cache);
    *cache = (struct cache){.policy = policy, .lock = PTHREAD_MUTEX_INITIALIZER};
    clock_cond_init(&cache->finished);
    return cache;
}

static void remove_entry(struct cache_entry **link) {
    struct cache_entry *entry = *link;
    *link = entry->next;
    shared_release(entry->result.object);
    free(entry);
}

void cache_destroy(struct cache *cache) {
    if (cache == NULL) return;
    while (cache->entries) remove_entry(&cache->entries);
    pthread_cond_destroy(&cache->finished);
    free(cache);
}

/* Finds or adds the key's entry, and moves it to the front. */
static struct cache_entry *touch(struct cache *cache, struct cache_key key) {
    struct cache_entry **link = &cache->entries;
    while (*link && memcmp(&(*link)->key, &key, sizeof key) != 0) link = &(*link)->next;
    struct cache_entry *entry = *link;
    if (entry) {
        *link = entry->next;
    } else {
        entry = mem_zeroed(1, sizeof *entry);
        entry->key = key;
    }
    entry->next = cache->entries;
    cache->entries = entry;
    return entry;
}

static void trim(struct cache *cache) {
    uint64_t bytes = 0;
    unsigned count = 0;
    for (struct cache_entry **link = &cache->entries; *link;) {
        struct cache_entry *entry = *link;
        bool worthy = entry->result.object && entry->seconds >= cache->policy.keep_above_seconds;
        bool fits = count < MAX_ENTRIES && bytes + entry->result.bytes <= cache->policy.max_bytes;
        if (entry->askers == 0 && !(worthy && fits)) {
            remove_entry(link);
            continue;
        }
        bytes += entry->result.bytes;
        count++;
        link = &entry->next;
    }
    cache->counts.bytes = bytes;
}

static bool satisfies(const struct cache *cache, const struct cache_entry *entry,
                      const struct cache_request *request) {
    if (entry->result.object == NULL) return false;
    bool in_grace = entry->seconds >= cache->policy.grace_above_seconds &&
                    clock_seconds() - entry->finished < cache->policy.grace_factor * entry->seconds;
    for (int input = 0; input < CACHE_INPUT_COUNT; input++) {
        uint64_t needed = request->changed[input];
        if (in_grace) needed = MIN(needed, request->synced);
        if (entry->result.seqs[input] < needed) return false;
    }
    return true;
}

/* Called with the lock held, which it releases while it computes. */
static enum status compute(struct cache *cache, struct cache_entry *entry,
                           const struct cache_request *request, struct error *err) {
    entry->computing = true;
    pthread_mutex_unlock(&cache->lock);
    double started = clock_seconds();
    struct cache_result result = {0};
    enum status st = request->compute(request->context, &result, err);
    pthread_mutex_lock(&cache->lock);
    entry->computing = false;
    pthread_cond_broadcast(&cache->finished);
    cache->counts.failed += st != STATUS_OK && st != STATUS_CANCELLED;
    if (st != STATUS_OK) return st;
    shared_release(entry->result.object);
    entry->result = result;
    entry->finished = clock_seconds();
    entry->seconds = entry->finished - started;
    cache->counts.computed++;
    return STATUS_OK;
}

static enum status obtain(struct cache *cache, struct cache_entry *entry,
                          const struct cache_request *request, const struct control *control,
                          struct error *err) {
    while (!satisfies(cache, entry, request)) {
        TRY(control_status(control, err));
        if (!entry->computing) return compute(cache, entry, request, err);
        clock_cond_wait(&cache->finished, &cache->lock, clock_seconds() + CANCEL_CHECK_SECONDS);
    }
    cache->counts.reused++;
    return STATUS_OK;
}

enum status cache_get(struct cache *cache, const struct cache_request *request,
                      const struct control *control, struct cache_result *out, struct error *err) {
    pthread_mutex_lock(&cache->lock);
    struct cache_entry *entry = touch(cache, request->key);
    entry->askers++;
    enum status st = obtain(cache, entry, request, control, err);
    if (st == STATUS_OK) {
        *out = entry->result;
        shared_retain(out->object);
    }
    entry->askers--;
    trim(cache);
    pthread_mutex_unlock(&cache->lock);
    return st;
}

struct cache_counts cache_counts(struct cache *cache) {
    pthread_mutex_lock(&cache->lock);
    struct cache_counts counts = cache->counts;
    pthread_mutex_unlock(&cache->lock);
    return counts;
}
