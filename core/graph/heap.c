#include "core/graph/heap.h"

static void bury(struct version *version, struct dead_block block) {
    if (version == NULL || block.birth > version->snapshot.version) {
        free(block.header);
        return;
    }
    MEM_RESERVE(version->dead, version->dead_capacity, version->dead_count + 1);
    version->dead[version->dead_count++] = block;
}

void heap_retire(struct heap *heap, const void *block) {
    if (block == NULL) return;
    struct block_header *header = heap_header(block);
    bury(heap->newest, (struct dead_block){header, header_birth(header)});
}

void *heap_replace(struct heap *heap, const void *block, size_t size) {
    void *copy = memcpy(heap_alloc(heap, size), block, size);
    heap_retire(heap, block);
    return copy;
}

struct version *heap_freeze(struct heap *heap, struct snapshot *draft) {
    struct version *version = mem_zeroed(1, sizeof *version);
    version->snapshot = *draft;
    atomic_init(&version->references, 1);
    version->older = heap->newest;
    heap->newest = version;
    draft->version = ++heap->draft_version;
    return version;
}

static void drop(struct version *version) {
    for (size_t i = 0; i < version->dead_count; i++) bury(version->older, version->dead[i]);
    free(version->dead);
    free(version);
}

void heap_collect(struct heap *heap) {
    for (struct version **link = &heap->newest; *link;) {
        struct version *version = *link;
        if (atomic_load_explicit(&version->references, memory_order_acquire) > 0) {
            link = &version->older;
        } else {
            *link = version->older;
            drop(version);
        }
    }
}
