#include "state/row_log.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#define OFFSET_MASK ((UINT64_C(1) << 40) - 1)

enum { FIRST_SLOTS = 1 << 10, KEPT_SLOTS = 1 << 19, PREFIX_BITS = 1 << 22, SORT_KEY_BYTES = 7 };

uint64_t row_log_hash(const struct row_log *log, struct text key) {
    return XXH3_64bits_withSeed(key.data, key.length, log->seed);
}

void row_log_prefetch(const struct row_log *log, uint64_t hash) {
    if (log->slots) __builtin_prefetch(&log->slots[hash & (log->slot_count - 1)]);
}

static struct decoder entries_from(const struct row_log *log, size_t offset) {
    return decoder_of(
        (struct text){buffer_text(&log->bytes).data + offset, log->bytes.length - offset});
}

/* The key's slot, or the free one where it would go. */
static uint64_t *find(const struct row_log *log, struct text key, uint64_t hash) {
    for (size_t at = hash;; at++) {
        uint64_t *slot = &log->slots[at & (log->slot_count - 1)];
        if (*slot == 0) return slot;
        if ((*slot ^ hash) & ~OFFSET_MASK) continue;
        struct decoder in = entries_from(log, (*slot & OFFSET_MASK) - 1);
        if (text_equal(decode_text(&in), key)) return slot;
    }
}

static void index_entry(struct row_log *log, struct text key, size_t offset) {
    uint64_t hash = row_log_hash(log, key);
    uint64_t *slot = find(log, key, hash);
    log->key_count += *slot == 0;
    *slot = (hash & ~OFFSET_MASK) | (offset + 1);
}

static void index_all(struct row_log *log, size_t slot_count) {
    if (slot_count != log->slot_count) {
        free(log->slots);
        log->slots = mem_alloc(slot_count * sizeof *log->slots);
        log->slot_count = slot_count;
    }
    memset(log->slots, 0, slot_count * sizeof *log->slots);
    log->key_count = 0;
    for (struct decoder in = entries_from(log, 0); decoder_left(&in) > 0; decode_text(&in)) {
        size_t offset = log->bytes.length - decoder_left(&in);
        index_entry(log, decode_text(&in), offset);
    }
}

void row_log_put(struct row_log *log, struct text key, struct text value) {
    if (4 * log->key_count >= 3 * log->slot_count) {
        index_all(log, MAX(2 * log->slot_count, FIRST_SLOTS));
    }
    size_t offset = log->bytes.length;
    encode_text(&log->bytes, key);
    encode_text(&log->bytes, value);
    index_entry(log, key, offset);
}

bool row_log_replay(struct row_log *log, struct text entries) {
    for (struct decoder in = decoder_of(entries); decoder_left(&in) > 0;) {
        struct text key = decode_text(&in);
        struct text value = decode_text(&in);
        if (in.failed || key.length == 0) return false;
        row_log_put(log, key, value);
    }
    return true;
}

void row_log_truncate(struct row_log *log, size_t length) {
    if (length == log->bytes.length) return;
    if (length == 0 && log->slot_count > KEPT_SLOTS) {
        row_log_free(log); /* One huge batch need not hold its memory for ever. */
        return;
    }
    log->bytes.length = length;
    index_all(log, log->slot_count);
    free(log->prefixes);
    log->prefixes = NULL;
    log->prefixes_known = 0;
}

void row_log_free(struct row_log *log) {
    buffer_free(&log->bytes);
    free(log->slots);
    free(log->prefixes);
    *log = (struct row_log){.seed = log->seed};
}

bool row_log_get(const struct row_log *log, struct text key, uint64_t hash, struct text *value) {
    uint64_t slot = log->key_count ? *find(log, key, hash) : 0;
    if (slot == 0) return false;
    struct decoder in = entries_from(log, (slot & OFFSET_MASK) - 1);
    decode_text(&in);
    *value = decode_text(&in);
    return true;
}

/* Saves a pass over the log for most removals by prefix, which find nothing this recent. */
static bool may_have_prefix(struct row_log *log, struct text prefix) {
    if (prefix.length == 0 || prefix.data[prefix.length - 1] != '/') return true;
    if (log->prefixes == NULL) log->prefixes = mem_zeroed(PREFIX_BITS / 64, sizeof(uint64_t));
    struct decoder in = entries_from(log, log->prefixes_known);
    for (; decoder_left(&in) > 0; decode_text(&in)) {
        struct text key = decode_text(&in);
        for (size_t i = 0; i < key.length; i++) {
            if (key.data[i] != '/') continue;
            uint64_t bit = row_log_hash(log, (struct text){key.data, i + 1}) % PREFIX_BITS;
            log->prefixes[bit / 64] |= UINT64_C(1) << bit % 64;
        }
    }
    log->prefixes_known = log->bytes.length;
    uint64_t bit = row_log_hash(log, prefix) % PREFIX_BITS;
    return log->prefixes[bit / 64] >> bit % 64 & 1;
}

/* Seven bytes of each key from `depth` on, then how many are left, up to eight. */
static void load_sort_keys(struct row_entry *entries, size_t count, size_t depth) {
    for (struct row_entry *entry = entries; entry < entries + count; entry++) {
        size_t left = entry->key_length - depth;
        uint64_t bytes = 0;
        if (left > SORT_KEY_BYTES) {
            memcpy(&bytes, entry->key + depth, sizeof bytes);
        } else {
            memcpy(&bytes, entry->key + depth, left);
        }
        entry->sort_key =
            (__builtin_bswap64(bytes) & ~UINT64_C(0xff)) | MIN(left, SORT_KEY_BYTES + 1);
    }
}

/* Moves the entries whose sort key is below `bound` to the front, and counts them. It has no
 * branch, which would be mispredicted half the time. */
static size_t partition(struct row_entry *entries, size_t count, uint64_t bound) {
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        struct row_entry entry = entries[i];
        entries[i] = entries[below];
        entries[below] = entry;
        below += entry.sort_key < bound;
    }
    return below;
}

/* Multikey quicksort, of distinct keys that agree up to `depth`. They come in the order of their
 * seeded hashes, so any pivot is a random one. */
static void sort_entries(struct row_entry *entries, size_t count, size_t depth) {
    while (count > 1) {
        uint64_t pivot = entries[count / 2].sort_key;
        size_t below = partition(entries, count, pivot);
        size_t equal = partition(entries + below, count - below, pivot + 1);
        sort_entries(entries, below, depth);
        sort_entries(entries + below + equal, count - below - equal, depth);
        entries += below;
        count = equal;
        depth += SORT_KEY_BYTES;
        if (count > 1) load_sort_keys(entries, count, depth);
    }
}

struct row_entry *row_log_sorted(struct row_log *log, struct text prefix, size_t *count) {
    *count = 0;
    if (!may_have_prefix(log, prefix)) return NULL;
    struct row_entry *entries = mem_resize(NULL, log->key_count, sizeof *entries);
    for (size_t i = 0; i < log->slot_count; i++) {
        uint64_t ahead = log->slots[(i + 32) & (log->slot_count - 1)];
        __builtin_prefetch(log->bytes.data + (ahead & OFFSET_MASK));
        if (log->slots[i] == 0) continue;
        struct decoder in = entries_from(log, (log->slots[i] & OFFSET_MASK) - 1);
        struct text key = decode_text(&in);
        if (!text_equal((struct text){key.data, MIN(key.length, prefix.length)}, prefix)) continue;
        struct text value = decode_text(&in);
        entries[*count] = (struct row_entry){.key = key.data,
                                             .key_length = (uint32_t)key.length,
                                             .value = value.data,
                                             .value_length = (uint32_t)value.length};
        load_sort_keys(&entries[(*count)++], 1, prefix.length);
    }
    sort_entries(entries, *count, prefix.length);
    return entries;
}
