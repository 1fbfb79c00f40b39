#include "core/tr/region.h"

#include "core/base/sort.h"

/* What all the other walked accounts, and all authorities, are taken to weigh against the heavy. */
#define LIGHT_SHARE 0.02
#define AUTHORITY_SHARE 0.02
/* Once this many changed accounts are found in a set, the rest are estimated. */
enum { ENOUGH_FOUND = 256 };

static bool is_bitmap(const struct account_set *set) {
    return set->word_count != set->count;
}

/* `bitmap` has `word_count` words. */
static struct account_set set_of(const uint32_t *bitmap, uint32_t word_count) {
    struct account_set set = {0};
    for (uint32_t i = 0; i < word_count; i++) set.count += (uint32_t)__builtin_popcount(bitmap[i]);
    set.word_count = MIN(set.count, word_count);
    set.words = mem_resize(NULL, set.word_count, sizeof *set.words);
    if (is_bitmap(&set)) {
        memcpy(set.words, bitmap, word_count * sizeof *bitmap);
        return set;
    }
    for (uint32_t i = 0, at = 0; i < word_count; i++) {
        for (uint32_t bits = bitmap[i]; bits; bits &= bits - 1) {
            set.words[at++] = i * 32 + (uint32_t)__builtin_ctz(bits);
        }
    }
    return set;
}

static bool set_contains(const struct account_set *set, node_id node) {
    if (is_bitmap(set))
        return node / 32 < set->word_count && (set->words[node / 32] >> node % 32 & 1);
    uint32_t at = lower_bound_u32(set->words, set->count, 1, node);
    return at < set->count && set->words[at] == node;
}

void region_init(struct region *region, const struct propagation *propagation) {
    uint32_t word_count = propagation->snapshot->node_count / 32 + 1;
    uint32_t *bitmap = mem_zeroed(word_count, sizeof *bitmap);
    struct top_list top;
    top_list_init(&top, REGION_HEAVY_ACCOUNTS, NULL);
    double total = 0;
    for (size_t i = 0; i < propagation->walked.count; i++) {
        struct scored walked = propagation->walked.items[i];
        bitmap[walked.id / 32] |= 1U << walked.id % 32;
        top_list_offer(&top, walked.id, walked.score);
        total += walked.score;
    }
    region->walked = set_of(bitmap, word_count);
    region->judged = set_of(propagation->judged, word_count);
    free(bitmap);
    region->heavy_count = top.count;
    for (uint32_t i = 0; i < top.count; i++) {
        region->heavy[i] =
            (struct heavy_account){top.items[i].id, (float)(top.items[i].score / total)};
    }
    top_list_free(&top);
}

void region_free(struct region *region) {
    free(region->walked.words);
    free(region->judged.words);
}

size_t region_heap_bytes(const struct region *region) {
    return ((size_t)region->walked.word_count + region->judged.word_count) * sizeof(uint32_t);
}

/* About what share of the set has changed; 0 only if none of it has. */
static double changed_share(const struct account_set *set, const struct id_array *changed) {
    size_t found = 0;
    size_t seen = 0;
    for (; seen < changed->count && found < ENOUGH_FOUND; seen++) {
        found += set_contains(set, changed->ids[seen]);
    }
    if (found == 0) return 0;
    return MIN((double)found * (double)changed->count / (double)seen / set->count, 1);
}

static double heavy_drift(const struct region *region, const struct snapshot *snapshot,
                          const struct id_array *users) {
    uint32_t count = (uint32_t)MIN(users->count, UINT32_MAX);
    double drift = 0;
    for (uint32_t i = 0; i < region->heavy_count; i++) {
        struct heavy_account heavy = region->heavy[i];
        double changed = lower_bound_u32(users->ids, count, 1, heavy.node + 1) -
                         lower_bound_u32(users->ids, count, 1, heavy.node);
        if (changed == 0) continue;
        drift +=
            heavy.share * changed / MAX(changed, snapshot_following(snapshot, heavy.node).count);
    }
    return drift;
}

double region_drift(const struct region *region, const struct snapshot *snapshot,
                    const struct authority_changes *changes) {
    if (changes->everything) return 1;
    double drift = LIGHT_SHARE * changed_share(&region->walked, &changes->users);
    if (drift > 0) drift += heavy_drift(region, snapshot, &changes->users);
    return drift + AUTHORITY_SHARE * changed_share(&region->judged, &changes->targets);
}

static void set_encode(const struct account_set *set, struct buffer *out) {
    encode_varint(out, set->count);
    encode_varint(out, set->word_count);
    buffer_append(out, set->words, set->word_count * sizeof *set->words);
}

static void set_decode(struct account_set *set, struct decoder *in) {
    set->count = decode_below(in, UINT32_MAX);
    set->word_count = decode_count(in, sizeof *set->words);
    set->words = mem_resize(NULL, set->word_count, sizeof *set->words);
    decode_bytes(in, set->words, set->word_count * sizeof *set->words);
    if (set->word_count > set->count) decoder_fail(in);
}

void region_encode(const struct region *region, struct buffer *out) {
    set_encode(&region->walked, out);
    set_encode(&region->judged, out);
    encode_varint(out, region->heavy_count);
    buffer_append(out, region->heavy, region->heavy_count * sizeof *region->heavy);
}

void region_decode(struct region *region, struct decoder *in) {
    set_decode(&region->walked, in);
    set_decode(&region->judged, in);
    region->heavy_count = decode_below(in, REGION_HEAVY_ACCOUNTS + 1);
    decode_bytes(in, region->heavy, region->heavy_count * sizeof *region->heavy);
    for (uint32_t i = 0; i < region->heavy_count; i++) {
        if (!(region->heavy[i].share >= 0 && region->heavy[i].share <= 1)) decoder_fail(in);
    }
}
