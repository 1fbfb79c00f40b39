#include "core/community/pair_map.h"

enum { MIN_SLOTS = 64 };

static bool fits(size_t count, size_t slot_count) {
    return count <= slot_count / 8 * 5;
}

enum status pair_map_reserve(struct pair_map *map, size_t extra, struct error *err) {
    if (map->slots && fits(map->count + extra, map->mask + 1)) return STATUS_OK;
    size_t slot_count = MIN_SLOTS;
    while (!fits(map->count + extra, slot_count)) slot_count *= 2;
    struct pair_map grown = {.mask = slot_count - 1, .count = map->count};
    grown.slots = SCRATCH_NEW(&grown.memory, struct pair_slot, slot_count);
    TRY(scratch_status(&grown.memory, err));
    for (size_t at = 0; map->slots && at <= map->mask; at++) {
        if (map->slots[at].value != 0) *pair_map_find(&grown, map->slots[at].key) = map->slots[at];
    }
    pair_map_free(map);
    *map = grown;
    return STATUS_OK;
}

/* Pulls later cells back into the gap, so that no probe stops short of its key. */
static void close_gap(struct pair_map *map, size_t gap) {
    size_t mask = map->mask;
    for (size_t at = (gap + 1) & mask; map->slots[at].value != 0; at = (at + 1) & mask) {
        size_t home = rng_mix(map->slots[at].key) & mask;
        if (((at - home) & mask) < ((at - gap) & mask)) continue;
        map->slots[gap] = map->slots[at];
        gap = at;
    }
    map->slots[gap] = (struct pair_slot){0};
}

void pair_map_set(struct pair_map *map, uint32_t row, uint32_t column, uint32_t value) {
    uint64_t key = pair_map_key(row, column);
    struct pair_slot *slot = pair_map_find(map, key);
    if (value != 0) {
        map->count += slot->value == 0;
        *slot = (struct pair_slot){key, value};
    } else if (slot->value != 0) {
        map->count--;
        close_gap(map, (size_t)(slot - map->slots));
    }
}

enum status pair_map_reset(struct pair_map *map, struct error *err) {
    size_t count = map->count;
    pair_map_free(map);
    return pair_map_reserve(map, count, err);
}

void pair_map_free(struct pair_map *map) {
    scratch_release(&map->memory);
    *map = (struct pair_map){0};
}
