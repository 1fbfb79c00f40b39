#include "core/recommend/sample.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/base/memory.h"

/* Members that lie together joined at about the same time and are alike, so a sample takes several
 * runs of them. But reaching a run costs a cache miss, so a run fills up to a cache line. */
enum { FEWEST_RUNS = 16, LONGEST_RUN = 16 };

/* Not dictionary_hash(), which differs from process to process. */
struct rng sample_rng(const struct snapshot *snapshot, node_id node) {
    if (node >= snapshot->node_count) return (struct rng){0};
    struct text name = snapshot_name(snapshot, node);
    return (struct rng){XXH3_64bits(name.data, name.length)};
}

/* Systematic sampling of runs, from a random start. */
struct sample sample_list(struct id_list list, uint32_t limit, struct rng *rng,
                          struct sample_room *room) {
    MEM_RESERVE(room->ids, room->capacity, (size_t)MIN(list.count, limit) + 2 * LONGEST_RUN);
    if (list.count <= limit) {
        id_list_copy(list, room->ids);
        return (struct sample){room->ids, list.count, 1};
    }
    uint32_t run = MAX(1, MIN(limit / FEWEST_RUNS, LONGEST_RUN));
    uint32_t period = (uint32_t)(((uint64_t)list.count * run + limit - 1) / limit);
    uint32_t count = id_list_select_runs(list, rng_below(rng, period), period, run, room->ids);
    return (struct sample){room->ids, count, (float)period / (float)run};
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

void fetch_lists(const struct snapshot *snapshot, enum column_name column, const node_id *nodes,
                 uint32_t count, struct id_list *out) {
    for (uint32_t i = 0; i < count; i++) snapshot_prefetch(snapshot, column, nodes[i]);
    for (uint32_t i = 0; i < count; i++) out[i] = snapshot_list(snapshot, column, nodes[i]);
    for (uint32_t i = 0; i < count; i++) id_list_prefetch(out[i]);
}
