/* Memory shared between versions of the graph; private to core/graph.
 *
 * Each block records the version that made it. The draft changes its own blocks in place and
 * replaces older ones. A replaced block is freed when no snapshot from its birth to its death is
 * left: it waits on the newest one, and passes to the next older when that goes. So a job that
 * holds a snapshot for an hour keeps one old copy of what changed, not an hour of copies. */
#pragma once

#include "core/graph/snapshot.h"

/* One word, without bit-fields: those make the compiler read fresh memory before writing it. */
struct block_header {
    uint64_t bits;
};

/* Enough for a thousand versions a second for 34 years. The rest of the header is the owner's. */
enum { BIRTH_BITS = 40, HEAP_MAX_ROOM = (1 << (64 - BIRTH_BITS)) - 1 };

static inline uint64_t header_birth(const struct block_header *header) {
    return header->bits & ((UINT64_C(1) << BIRTH_BITS) - 1);
}

/* The birth is copied while the block is in the cache, so that freeing never has to read it. */
struct dead_block {
    struct block_header *header;
    uint64_t birth;
};

struct version {
    struct snapshot snapshot; /* First, so that a snapshot's address is its version's. */
    atomic_size_t references;
    struct version *older;
    struct dead_block *dead;
    size_t dead_count;
    size_t dead_capacity;
};

struct heap {
    uint64_t draft_version;
    struct version *newest;
};

static inline struct block_header *heap_header(const void *block) {
    return (struct block_header *)block - 1;
}

/* Whether no snapshot can see the block, so that it may be changed in place. */
static inline bool heap_is_private(const struct heap *heap, const void *block) {
    return header_birth(heap_header(block)) == heap->draft_version;
}

/* The number that the block was allocated with: the capacity of an index of spans. */
static inline uint32_t heap_room(const void *block) {
    return (uint32_t)(heap_header(block)->bits >> BIRTH_BITS);
}

/* Uninitialised, and aligned to 8 bytes. */
static inline void *heap_alloc_with_room(struct heap *heap, size_t size, uint32_t room) {
    struct block_header *header = mem_alloc(sizeof *header + size);
    header->bits = heap->draft_version | (uint64_t)room << BIRTH_BITS;
    return header + 1;
}

static inline void *heap_alloc(struct heap *heap, size_t size) {
    return heap_alloc_with_room(heap, size, 0);
}

/* The draft no longer uses the block. Accepts NULL. */
void heap_retire(struct heap *heap, const void *block);

/* Retires the block, and returns a copy of it. */
void *heap_replace(struct heap *heap, const void *block, size_t size);

/* Freezes a copy of the draft as the newest version, with one reference, and starts the next. */
struct version *heap_freeze(struct heap *heap, struct snapshot *draft);

/* Drops every version without references. */
void heap_collect(struct heap *heap);
