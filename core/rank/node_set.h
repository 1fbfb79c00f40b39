/* A set of accounts as a bitmap. A `struct shared` that its maker fills, and that never changes
 * once others can see it. */
#pragma once

#include "core/base/codec.h"
#include "core/base/shared.h"
#include "core/graph/id_list.h"

struct node_set {
    struct shared shared;
    uint32_t count; /* Of members. */
    uint32_t word_count;
    uint64_t words[];
};

/* With room for the nodes below `node_count`, and the members of `from`, which may be NULL. */
struct node_set *node_set_create(uint32_t node_count, const struct node_set *from);

static inline uint64_t node_set_word(const struct node_set *set, uint32_t index) {
    return index < set->word_count ? set->words[index] : 0;
}

/* Accepts any id. */
static inline bool node_set_has(const struct node_set *set, node_id node) {
    return node_set_word(set, node / 64) >> (node % 64) & 1;
}

static inline void node_set_put(struct node_set *set, node_id node, bool member) {
    if (node_set_has(set, node) == member) return;
    set->words[node / 64] ^= UINT64_C(1) << (node % 64);
    set->count = member ? set->count + 1 : set->count - 1;
}

/* The first member from `from` on, or NO_ID. */
node_id node_set_next(const struct node_set *set, node_id from);

#define NODE_SET_FOREACH(node, set)                                                                \
    for (node_id node = node_set_next(set, 0); (node) != NO_ID;                                    \
         (node) = node_set_next(set, (node) + 1))

/* NULL equals only NULL. */
bool node_set_equal(const struct node_set *a, const struct node_set *b);

/* The stored form. A member at or past `node_count` fails the decoder. */
void node_set_encode(const struct node_set *set, struct buffer *out);
struct node_set *node_set_decode(struct decoder *in, uint32_t node_count);
