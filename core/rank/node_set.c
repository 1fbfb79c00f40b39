#include "core/rank/node_set.h"

#include "core/base/memory.h"

struct node_set *node_set_create(uint32_t node_count, const struct node_set *from) {
    uint32_t words = MAX(node_count / 64 + 1, from ? from->word_count : 0);
    struct node_set *set = mem_zeroed(1, sizeof *set + words * sizeof *set->words);
    shared_init(&set->shared, free);
    set->word_count = words;
    if (from) {
        set->count = from->count;
        memcpy(set->words, from->words, from->word_count * sizeof *set->words);
    }
    return set;
}

node_id node_set_next(const struct node_set *set, node_id from) {
    uint64_t mask = UINT64_MAX << (from % 64);
    for (uint32_t i = from / 64; i < set->word_count; i++, mask = UINT64_MAX) {
        uint64_t word = set->words[i] & mask;
        if (word) return i * 64 + (node_id)__builtin_ctzll(word);
    }
    return NO_ID;
}

bool node_set_equal(const struct node_set *a, const struct node_set *b) {
    if (a == b) return true;
    if (a == NULL || b == NULL || a->count != b->count) return false;
    /* With equal counts, the longer one has no member past the end of the shorter. */
    return memcmp(a->words, b->words, MIN(a->word_count, b->word_count) * sizeof *a->words) == 0;
}

void node_set_encode(const struct node_set *set, struct buffer *out) {
    encode_varint(out, set->count);
    node_id next = 0;
    NODE_SET_FOREACH(node, set) {
        encode_varint(out, node - next);
        next = node + 1;
    }
}

struct node_set *node_set_decode(struct decoder *in, uint32_t node_count) {
    struct node_set *set = node_set_create(node_count, NULL);
    node_id next = 0;
    for (uint32_t left = decode_count(in, 1); left > 0; left--) {
        node_id node = next + (node_id)decode_below(in, node_count - next);
        if (in->failed) break;
        node_set_put(set, node, true);
        next = node + 1;
    }
    return set;
}
