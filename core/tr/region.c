#include "core/tr/region.h"

#include <float.h>

#include "core/base/sort.h"

/* Once this many changed accounts are found in a region, the rest are estimated. */
enum { ENOUGH_TARGETS = 256 };

static bool is_bitmap(const struct region *region) {
    return region->reached_words != region->reached_count;
}

void region_set_reached(struct region *region, node_id *nodes, uint32_t count,
                        uint32_t node_count) {
    region->reached_count = count;
    region->reached_words = MIN(count, node_count / 32 + 1);
    region->reached = mem_zeroed(region->reached_words, sizeof *region->reached);
    if (is_bitmap(region)) {
        for (uint32_t i = 0; i < count; i++) region->reached[nodes[i] / 32] |= 1U << nodes[i] % 32;
    } else {
        sort_u32(nodes, count);
        memcpy(region->reached, nodes, count * sizeof *nodes);
    }
}

void region_free(struct region *region) {
    free(region->walked);
    free(region->weights);
    free(region->reached);
}

size_t region_bytes(const struct region *region) {
    return region->walked_count * (sizeof *region->walked + sizeof *region->weights) +
           region->reached_words * sizeof *region->reached;
}

static bool was_reached(const struct region *region, node_id node) {
    if (is_bitmap(region)) {
        return node / 32 < region->reached_words && (region->reached[node / 32] >> node % 32 & 1);
    }
    uint32_t at = lower_bound_u32(region->reached, region->reached_count, 1, node);
    return at < region->reached_count && region->reached[at] == node;
}

/* Each side leaps to the other's next id, so the time follows the shorter of the two. */
static double drift_by_follows(const struct region *region, const struct snapshot *snapshot,
                               const struct id_array *users) {
    uint32_t user_count = (uint32_t)MIN(users->count, UINT32_MAX);
    double drift = 0;
    for (uint32_t user = 0, at = 0; user < user_count;) {
        at += lower_bound_u32(region->walked + at, region->walked_count - at, 1, users->ids[user]);
        if (at == region->walked_count) break;
        node_id node = region->walked[at];
        user += lower_bound_u32(users->ids + user, user_count - user, 1, node);
        double changed = 0;
        for (; user < user_count && users->ids[user] == node; user++) changed++;
        if (changed == 0) continue;
        double share = changed / MAX(changed, snapshot_following(snapshot, node).count);
        drift += share * MAX(region->weights[at], FLT_MIN);
    }
    return drift;
}

static double drift_by_authority(const struct region *region, const struct id_array *targets) {
    size_t found = 0;
    size_t seen = 0;
    for (; seen < targets->count && found < ENOUGH_TARGETS; seen++) {
        found += was_reached(region, targets->ids[seen]);
    }
    if (found == 0) return 0;
    double share = (double)found * (double)targets->count / (double)seen / region->reached_count;
    /* One more follower moves an authority far less than a new follow moves a walk. */
    return MIN(share, 1) / 16;
}

double region_drift(const struct region *region, const struct snapshot *snapshot,
                    const struct authority_changes *changes) {
    if (changes->everything) return 1;
    return drift_by_follows(region, snapshot, &changes->users) +
           drift_by_authority(region, &changes->targets);
}

void region_encode(const struct region *region, struct buffer *out) {
    encode_varint(out, region->walked_count);
    buffer_append(out, region->walked, region->walked_count * sizeof *region->walked);
    buffer_append(out, region->weights, region->walked_count * sizeof *region->weights);
    encode_varint(out, region->reached_count);
    encode_varint(out, region->reached_words);
    buffer_append(out, region->reached, region->reached_words * sizeof *region->reached);
}

static void *decode_words(struct decoder *in, uint32_t count) {
    void *words = mem_resize(NULL, count, sizeof(uint32_t));
    decode_bytes(in, words, count * sizeof(uint32_t));
    return words;
}

void region_decode(struct region *region, struct decoder *in) {
    region->walked_count = decode_count(in, 2 * sizeof(uint32_t));
    region->walked = decode_words(in, region->walked_count);
    region->weights = decode_words(in, region->walked_count);
    region->reached_count = decode_below(in, UINT32_MAX);
    region->reached_words = decode_count(in, sizeof(uint32_t));
    region->reached = decode_words(in, region->reached_words);
    if (region->reached_words > region->reached_count) decoder_fail(in);
    for (uint32_t i = 1; i < region->walked_count; i++) {
        if (region->walked[i - 1] >= region->walked[i]) decoder_fail(in);
    }
}
