/* A map that drops some ids and closes the gaps, keeping the others in order. It takes 1.5 bits an
 * id. {0} drops nothing, and ids from `bound` on are always kept. */
#pragma once

#include "core/graph/id_list.h"

struct renumbering {
    uint64_t *dropped;     /* A bit for each id below `bound`. */
    uint32_t *kept_before; /* By word of `dropped`. */
    uint32_t bound;
    uint32_t dropped_count;
};

/* To make one: init, mark the ids, then seal it. It may be marked and sealed again. */
void renumbering_init(struct renumbering *map, uint32_t bound);
void renumbering_seal(struct renumbering *map);
void renumbering_free(struct renumbering *map);

static inline void renumbering_drop(struct renumbering *map, uint32_t id) {
    map->dropped[id / 64] |= UINT64_C(1) << id % 64;
}

static inline void renumbering_keep(struct renumbering *map, uint32_t id) {
    if (id < map->bound) map->dropped[id / 64] &= ~(UINT64_C(1) << id % 64);
}

static inline bool renumbering_drops(const struct renumbering *map, uint32_t id) {
    return id < map->bound && map->dropped[id / 64] >> id % 64 & 1;
}

/* How many of the ids below `end` are kept. */
static inline uint32_t renumbered_count(const struct renumbering *map, uint32_t end) {
    if (end >= map->bound) return end - map->dropped_count;
    uint64_t kept = ~map->dropped[end / 64] & ((UINT64_C(1) << end % 64) - 1);
    return map->kept_before[end / 64] + (uint32_t)__builtin_popcountll(kept);
}

/* NO_ID for a dropped id, and for NO_ID. */
static inline uint32_t renumbered_id(const struct renumbering *map, uint32_t id) {
    return id == NO_ID || renumbering_drops(map, id) ? NO_ID : renumbered_count(map, id);
}

/* The inverse. Time O(log bound). */
uint32_t renumbering_original(const struct renumbering *map, uint32_t id);
