/* A sparse matrix of counts, hashed by row and column. Cells that return to 0 take no room. Start
 * from {0}. */
#pragma once

#include "core/base/memory.h"
#include "core/base/rng.h"

struct __attribute__((packed, aligned(4))) pair_slot {
    uint64_t key;
    uint32_t value; /* 0 marks a free slot. */
};

struct pair_map {
    struct pair_slot *slots; /* Linear probing. */
    size_t mask;
    size_t count;
    struct scratch memory;
};

/* Makes room for that many new cells. Needed before any other use, even for none. */
enum status pair_map_reserve(struct pair_map *map, size_t extra, struct error *err);

static inline uint64_t pair_map_key(uint32_t row, uint32_t column) {
    return (uint64_t)row << 32 | column;
}

/* The key's slot, or the free one where it would go. */
static inline struct pair_slot *pair_map_find(const struct pair_map *map, uint64_t key) {
    size_t at = rng_mix(key) & map->mask;
    while (map->slots[at].key != key && map->slots[at].value != 0) at = (at + 1) & map->mask;
    return &map->slots[at];
}

static inline uint32_t pair_map_get(const struct pair_map *map, uint32_t row, uint32_t column) {
    return pair_map_find(map, pair_map_key(row, column))->value;
}

void pair_map_set(struct pair_map *map, uint32_t row, uint32_t column, uint32_t value);

/* Leaves it ready for use again, with room for as many cells as it held. */
enum status pair_map_reset(struct pair_map *map, struct error *err);
void pair_map_free(struct pair_map *map);
