/* The edges between the communities of a two-mode graph: e_kl, from both sides. Each community's
 * row is a heap, so its strongest partners are at hand however many it has. A change takes time
 * O(log partners). Start from {0}. */
#pragma once

#include "core/community/criterion.h"
#include "core/community/pair_map.h"

/* Holds a product of two sums of edges. */
__extension__ typedef __int128 edge_product;

struct __attribute__((packed, aligned(4))) block {
    uint32_t partner;
    int64_t edges;
};

struct block_row {
    struct block *heap; /* No block has more edges than its parent, at (i - 1) / 2. */
    uint32_t count;
    uint32_t capacity;
    edge_product squares; /* Σ edges² */
};

struct blocks {
    struct block_row *rows; /* By community. */
    struct pair_map places; /* One more than a block's index, for rows too long to scan. */
    struct block *unused;   /* Rows are cut from here. */
    size_t unused_count;
    struct scratch memory;
};

/* Replaces the contents by the partition's. */
enum status blocks_enter(struct blocks *blocks, const struct node_partition *partition,
                         struct worker_pool *pool, struct error *err);
void blocks_free(struct blocks *blocks);

/* The compiler's own conversion is a call. */
static inline double edge_product_value(edge_product product) {
    return product == (int64_t)product ? (double)(int64_t)product : (double)product;
}

int64_t blocks_get(const struct blocks *blocks, uint32_t community, uint32_t partner);

/* Carries the visited node's edges over to another community. */
enum status blocks_move(struct blocks *blocks, const struct visit *visit, uint32_t to,
                        struct error *err);
