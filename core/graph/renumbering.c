#include "core/graph/renumbering.h"

#include "core/base/memory.h"
#include "core/base/sort.h"

static uint32_t word_count(const struct renumbering *map) {
    return map->bound / 64 + 1;
}

void renumbering_init(struct renumbering *map, uint32_t bound) {
    *map = (struct renumbering){.bound = bound};
    map->dropped = mem_zeroed(word_count(map), sizeof *map->dropped);
    map->kept_before = mem_zeroed(word_count(map), sizeof *map->kept_before);
}

void renumbering_seal(struct renumbering *map) {
    map->dropped_count = 0;
    for (uint32_t word = 0; word < word_count(map); word++) {
        map->kept_before[word] = word * 64 - map->dropped_count;
        map->dropped_count += (uint32_t)__builtin_popcountll(map->dropped[word]);
    }
}

void renumbering_free(struct renumbering *map) {
    free(map->dropped);
    free(map->kept_before);
    *map = (struct renumbering){0};
}

uint32_t renumbering_original(const struct renumbering *map, uint32_t id) {
    if (id == NO_ID) return NO_ID;
    if (id >= map->bound - map->dropped_count) return id + map->dropped_count;
    uint32_t word = lower_bound_u32(map->kept_before, word_count(map), 1, id + 1) - 1;
    uint64_t kept = ~map->dropped[word];
    for (uint32_t before = map->kept_before[word]; before < id; before++) kept &= kept - 1;
    return word * 64 + (uint32_t)__builtin_ctzll(kept);
}
