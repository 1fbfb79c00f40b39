#include "core/recommend/sample.h"

#include "core/base/memory.h"

/* A block holds accounts that joined at about the same time and are alike, so few are taken from
 * each. But reaching a block costs a cache miss, so more than one is. */
enum { MEMBERS_PER_BLOCK = 4 };

/* Systematic sampling from a random start, of the blocks and then of their members. */
struct sample sample_list(struct id_list list, uint32_t limit, struct rng *rng,
                          struct sample_room *room) {
    if (list.count <= limit) {
        MEM_RESERVE(room->ids, room->capacity, (size_t)list.count + 1);
        id_list_copy(list, room->ids);
        return (struct sample){room->ids, list.count, 1};
    }
    uint32_t block_step = MAX(1, id_list_block_count(list) / (limit / MEMBERS_PER_BLOCK + 1));
    uint32_t step = (list.count / block_step + limit - 1) / limit;
    uint32_t count = 0;
    uint32_t at = rng_below(rng, step);
    struct block_cursor cursor = id_list_blocks(list);
    block_cursor_skip(&cursor, rng_below(rng, block_step));
    for (struct id_block block; block_cursor_next(&cursor, &block);) {
        MEM_RESERVE(room->ids, room->capacity, (size_t)count + block.count);
        for (; at < block.count; at += step) room->ids[count++] = block.ids[at];
        at -= block.count;
        block_cursor_skip(&cursor, block_step - 1);
    }
    return (struct sample){room->ids, count, (float)block_step * (float)step};
}

uint32_t sample_limit(const struct id_list *lists, uint32_t count, uint32_t budget) {
    enum { ROUNDS = 4 };
    uint32_t limit = budget / MAX(count, 1);
    for (unsigned round = 0; round < ROUNDS; round++) {
        uint32_t left = budget;
        uint32_t cut = 0;
        for (uint32_t i = 0; i < count; i++) {
            left -= MIN(lists[i].count, limit);
            cut += lists[i].count > limit;
        }
        if (cut == 0) break;
        limit += left / cut;
    }
    return MAX(limit, 1);
}
