#include "core/build/newest.h"

#include "core/base/rng.h"

/* As many as a daemon's log holds just before it drops any. */
enum { KEPT = 2 * RECENT_KEPT };

/* Newest first. Ties are scattered, so that posts with one time leave a fair sample. */
static int compare_entries(const void *left, const void *right) {
    const struct recent_entry *a = left;
    const struct recent_entry *b = right;
    if (a->time != b->time) return a->time > b->time ? -1 : 1;
    uint64_t a_place = rng_mix((uint64_t)a->user << 32 | a->target);
    uint64_t b_place = rng_mix((uint64_t)b->user << 32 | b->target);
    return (a_place > b_place) - (a_place < b_place);
}

static void trim(struct newest *newest) {
    if (newest->count == 0) return;
    qsort(newest->entries, newest->count, sizeof *newest->entries, compare_entries);
    newest->trimmed |= newest->count > KEPT;
    newest->count = MIN(newest->count, KEPT);
}

void newest_add(struct newest *newest, node_id user, uint32_t target, uint32_t time) {
    struct recent_entry entry = {.user = user, .target = target, .time = time};
    if (newest->trimmed && compare_entries(&entry, &newest->entries[KEPT - 1]) >= 0) return;
    MEM_RESERVE(newest->entries, newest->capacity, newest->count + 1);
    newest->entries[newest->count++] = entry;
    if (newest->count == (size_t)2 * KEPT) trim(newest);
}

void newest_encode(struct newest *newest, struct buffer *out) {
    trim(newest);
    encode_varint(out, newest->trimmed);
    encode_varint(out, newest->count);
    for (size_t i = 0; i < newest->count; i++) {
        encode_varint(out, newest->entries[i].user);
        encode_varint(out, newest->entries[i].target);
        encode_varint(out, newest->entries[i].time);
    }
}

void newest_merge(struct newest *newest, struct decoder *in) {
    bool trimmed = decode_varint(in);
    uint32_t count = decode_count(in, 3);
    for (uint32_t i = 0; i < count; i++) {
        node_id user = decode_below(in, NO_ID);
        uint32_t target = decode_below(in, NO_ID);
        newest_add(newest, user, target, decode_below(in, UINT64_MAX));
    }
    if (!trimmed || newest->trimmed) return;
    trim(newest);
    newest->trimmed = newest->count == KEPT;
}

struct recent_log newest_log(struct newest *newest) {
    trim(newest);
    struct recent_entry *entries = newest->entries;
    for (size_t i = 0; i < newest->count / 2; i++) {
        struct recent_entry entry = entries[i];
        entries[i] = entries[newest->count - 1 - i];
        entries[newest->count - 1 - i] = entry;
    }
    return (struct recent_log){entries, (uint32_t)newest->count,
                               newest->trimmed ? entries[0].time : 0};
}
