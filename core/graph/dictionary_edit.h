/* The writer's side of a dictionary; private to core/graph. Names are only ever added, so snapshots
 * share the writer's arrays and ignore ids past their own count. */
#pragma once

#include "core/graph/heap.h"

struct dictionary_builder {
    struct dictionary *view; /* The draft's. */
    bool holds_ids; /* Set it after dictionary_init() to have names aligned as arrays of ids. */
    size_t entry_capacity;
    char **slabs; /* Entries never move. */
    size_t slab_count;
    size_t slab_capacity;
    size_t slab_used;
};

void dictionary_init(struct heap *heap, struct dictionary_builder *builder, struct dictionary *view,
                     uint64_t seed);
void dictionary_retire(struct heap *heap, struct dictionary_builder *builder);

/* The name's id, new if need be. A name is under 64 KiB. */
uint32_t dictionary_intern(struct heap *heap, struct dictionary_builder *builder, struct text name);

/* The same for several names, overlapping their cache misses. An empty name gives NO_ID. */
enum { DICTIONARY_GROUP = 64 };
void dictionary_intern_group(struct heap *heap, struct dictionary_builder *builder,
                             const struct text *names, size_t count, uint32_t *ids);
