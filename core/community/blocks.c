#include "core/community/blocks.h"

enum {
    SHORT_ROW = 16, /* Rows of up to this capacity are scanned, which beats hashing. */
    CHUNK_BLOCKS = 4096,
};

static bool is_indexed(const struct block_row *row) {
    return row->capacity > SHORT_ROW;
}

/* The row's count when there is no such block. */
static uint32_t find(const struct blocks *blocks, uint32_t community, uint32_t partner) {
    const struct block_row *row = &blocks->rows[community];
    if (is_indexed(row)) {
        uint32_t place = pair_map_get(&blocks->places, community, partner);
        return place ? place - 1 : row->count;
    }
    uint32_t at = 0;
    while (at < row->count && row->heap[at].partner != partner) at++;
    return at;
}

int64_t blocks_get(const struct blocks *blocks, uint32_t community, uint32_t partner) {
    const struct block_row *row = &blocks->rows[community];
    uint32_t at = find(blocks, community, partner);
    return at < row->count ? row->heap[at].edges : 0;
}

static void put(struct blocks *blocks, uint32_t community, uint32_t at, struct block block) {
    struct block_row *row = &blocks->rows[community];
    row->heap[at] = block;
    if (is_indexed(row)) pair_map_set(&blocks->places, community, block.partner, at + 1);
}

/* Puts the block in the hole at `at`, or as far up or down from there as the heap needs. */
static void settle(struct blocks *blocks, uint32_t community, uint32_t at, struct block block) {
    const struct block_row *row = &blocks->rows[community];
    for (; at > 0 && row->heap[(at - 1) / 2].edges < block.edges; at = (at - 1) / 2) {
        put(blocks, community, at, row->heap[(at - 1) / 2]);
    }
    for (uint32_t child = 2 * at + 1; child < row->count; child = 2 * at + 1) {
        child += child + 1 < row->count && row->heap[child + 1].edges > row->heap[child].edges;
        if (row->heap[child].edges <= block.edges) break;
        put(blocks, community, at, row->heap[child]);
        at = child;
    }
    put(blocks, community, at, block);
}

static enum status grow_row(struct blocks *blocks, uint32_t community, uint32_t capacity,
                            struct error *err) {
    struct block_row *row = &blocks->rows[community];
    if (blocks->unused_count < capacity) {
        blocks->unused_count = MAX(capacity, CHUNK_BLOCKS);
        blocks->unused = SCRATCH_NEW(&blocks->memory, struct block, blocks->unused_count);
        TRY(scratch_status(&blocks->memory, err));
    }
    TRY(pair_map_reserve(&blocks->places, capacity, err));
    const struct block *old = row->heap;
    row->heap = blocks->unused;
    row->capacity = capacity;
    blocks->unused += capacity;
    blocks->unused_count -= capacity;
    for (uint32_t at = 0; at < row->count; at++) put(blocks, community, at, old[at]);
    return STATUS_OK;
}

static enum status add_edges(struct blocks *blocks, uint32_t community, uint32_t partner,
                             int64_t edges, struct error *err) {
    struct block_row *row = &blocks->rows[community];
    uint32_t at = find(blocks, community, partner);
    int64_t before = at < row->count ? row->heap[at].edges : 0;
    if (at == row->count) {
        if (at == row->capacity) TRY(grow_row(blocks, community, MAX(2 * at, 2), err));
        TRY(pair_map_reserve(&blocks->places, 1, err));
        row->count++;
    }
    row->squares += (edge_product)(2 * before + edges) * edges;
    settle(blocks, community, at, (struct block){partner, before + edges});
    return STATUS_OK;
}

static void remove_edges(struct blocks *blocks, uint32_t community, uint32_t partner,
                         int64_t edges) {
    struct block_row *row = &blocks->rows[community];
    uint32_t at = find(blocks, community, partner);
    struct block block = {partner, row->heap[at].edges - edges};
    row->squares -= (edge_product)(2 * block.edges + edges) * edges;
    if (block.edges == 0) {
        if (is_indexed(row)) pair_map_set(&blocks->places, community, partner, 0);
        block = row->heap[--row->count];
    }
    if (at < row->count) settle(blocks, community, at, block);
}

enum status blocks_move(struct blocks *blocks, const struct visit *visit, uint32_t to,
                        struct error *err) {
    for (uint32_t i = 0; i < visit->links->count; i++) {
        uint32_t partner = visit->links->touched[i];
        int64_t edges = counter_sum(visit->links, partner);
        remove_edges(blocks, visit->from, partner, edges);
        remove_edges(blocks, partner, visit->from, edges);
        TRY(add_edges(blocks, to, partner, edges, err));
        TRY(add_edges(blocks, partner, to, edges, err));
    }
    return STATUS_OK;
}

static enum status fill_row(struct blocks *blocks, const struct node_partition *partition,
                            uint32_t community, struct id_block members, struct pool_worker *worker,
                            struct error *err) {
    struct counter *links = &worker->links;
    for (uint32_t i = 0; i < members.count; i++) {
        row_gather(network_row(partition->network, &worker->reader, members.ids[i]),
                   partition->labels, links);
    }
    enum status st = links->count ? grow_row(blocks, community, links->count, err) : STATUS_OK;
    for (uint32_t i = 0; i < links->count && st == STATUS_OK; i++) {
        st = add_edges(blocks, community, links->touched[i], counter_sum(links, links->touched[i]),
                       err);
    }
    counter_clear(links);
    return st;
}

enum status blocks_enter(struct blocks *blocks, const struct node_partition *partition,
                         struct worker_pool *pool, struct error *err) {
    uint32_t count = partition->network->node_count;
    struct groups communities;
    scratch_release(&blocks->memory);
    blocks->unused_count = 0;
    blocks->rows = SCRATCH_NEW(&blocks->memory, struct block_row, count);
    TRY(groups_build(partition->labels, count, count, &blocks->memory, &communities, err));
    TRY(pair_map_reset(&blocks->places, err));
    for (uint32_t community = 0; community < count; community++) {
        TRY(control_status(&pool->control, err));
        TRY(fill_row(blocks, partition, community, groups_members(&communities, community),
                     &pool->workers[0], err));
    }
    return STATUS_OK;
}

void blocks_free(struct blocks *blocks) {
    pair_map_free(&blocks->places);
    scratch_release(&blocks->memory);
}
