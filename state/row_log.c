#include "state/row_log.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#define OFFSET_MASK ((UINT64_C(1) << 40) - 1)

enum { FIRST_SLOTS = 1 << 10, KEPT_SLOTS = 1 << 19, PREFIX_BITS = 1 << 22 };
enum { SORT_KEY_BYTES = 7, RADIX_MIN_ENTRIES = 32 };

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

static struct text key_at(const struct row_log *log, size_t offset) {
    struct decoder in = entries_from(log, offset);
    return decode_text(&in);
}

/* The key's slot, or the free one where it would go. */
static uint64_t *find(const struct row_log *log, struct text key, uint64_t hash) {
    for (size_t at = hash;; at++) {
        uint64_t *slot = &log->slots[at & (log->slot_count - 1)];
        if (*slot == 0) return slot;
        if ((*slot ^ hash) & ~OFFSET_MASK) continue;
        if (text_equal(key_at(log, (*slot & OFFSET_MASK) - 1), key)) return slot;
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
    row_log_read(log, (slot & OFFSET_MASK) - 1, &key, value);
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

/* Seven bytes of the key from `depth` on, then how many are left, up to eight. */
static uint64_t sort_key_of(struct text key, size_t depth) {
    size_t left = key.length - depth;
    uint64_t bytes = 0;
    if (left > SORT_KEY_BYTES) {
        memcpy(&bytes, key.data + depth, sizeof bytes);
    } else {
        memcpy(&bytes, key.data + depth, left);
    }
    return (__builtin_bswap64(bytes) & ~UINT64_C(0xff)) | MIN(left, SORT_KEY_BYTES + 1);
}

static void insertion_sort(const struct row_log *log, struct row_entry *entries, size_t count) {
    for (size_t i = 1; i < count; i++) {
        struct row_entry entry = entries[i];
        struct row_entry *at = &entries[i];
        for (; at > entries && at[-1].sort_key >= entry.sort_key; at--) {
            if (at[-1].sort_key == entry.sort_key &&
                text_compare(key_at(log, at[-1].offset), key_at(log, entry.offset)) < 0) {
                break;
            }
            *at = at[-1];
        }
        *at = entry;
    }
}

/* A radix sort from the front, of distinct keys that agree up to `depth`. It loops on the largest
 * bucket, which keeps the recursion shallow. */
static void sort_entries(const struct row_log *log, struct row_entry *entries,
                         struct row_entry *spare, size_t count, size_t depth) {
    while (count >= RADIX_MIN_ENTRIES) {
        uint64_t differing = 0;
        for (size_t i = 1; i < count; i++) differing |= entries[i].sort_key ^ entries[0].sort_key;
        if (differing == 0) {
            depth += SORT_KEY_BYTES;
            for (size_t i = 0; i < count; i++) {
                __builtin_prefetch(log->bytes.data + entries[MIN(i + 16, count - 1)].offset);
                entries[i].sort_key = sort_key_of(key_at(log, entries[i].offset), depth);
            }
            continue;
        }
        int shift = MAX(56 - __builtin_clzll(differing), 0);
        size_t ends[256] = {0};
        for (size_t i = 0; i < count; i++) ends[entries[i].sort_key >> shift & 0xff]++;
        size_t largest = 0;
        for (size_t digit = 0, sum = 0, most = 0; digit < COUNT_OF(ends); digit++) {
            size_t size = ends[digit];
            if (size > most) largest = digit;
            most = MAX(most, size);
            ends[digit] = sum;
            sum += size;
        }
        for (size_t i = 0; i < count; i++) {
            spare[ends[entries[i].sort_key >> shift & 0xff]++] = entries[i];
        }
        memcpy(entries, spare, count * sizeof *entries);
        for (size_t digit = 0, begin = 0; digit < COUNT_OF(ends); begin = ends[digit++]) {
            if (digit == largest || ends[digit] - begin < 2) continue;
            sort_entries(log, entries + begin, spare, ends[digit] - begin, depth);
        }
        size_t begin = largest ? ends[largest - 1] : 0;
        entries += begin;
        count = ends[largest] - begin;
    }
    insertion_sort(log, entries, count);
}

struct row_entry *row_log_sorted(struct row_log *log, struct text prefix, size_t *count) {
    *count = 0;
    if (!may_have_prefix(log, prefix)) return NULL;
    /* The index says which entries are their key's last. Marking those lets the log be read in its
     * own order, which is several times quicker than the index's. */
    size_t words = log->bytes.length / 64 + 1;
    uint64_t *is_last = mem_zeroed(words, sizeof *is_last);
    for (size_t i = 0; i < log->slot_count; i++) {
        size_t place = log->slots[i] & OFFSET_MASK;
        is_last[place / 64] |= (uint64_t)(place != 0) << place % 64;
    }
    struct row_entry *entries = mem_resize(NULL, 2 * log->key_count, sizeof *entries);
    for (size_t word = 0; word < words; word++) {
        for (uint64_t bits = is_last[word]; bits; bits &= bits - 1) {
            size_t offset = 64 * word + (size_t)__builtin_ctzll(bits) - 1;
            struct text key = key_at(log, offset);
            if (text_equal((struct text){key.data, MIN(key.length, prefix.length)}, prefix)) {
                entries[(*count)++] = (struct row_entry){sort_key_of(key, prefix.length), offset};
            }
        }
    }
    free(is_last);
    sort_entries(log, entries, entries + *count, *count, prefix.length);
    return entries;
}
