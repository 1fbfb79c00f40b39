#include "core/base/numbering.h"

#include <string.h>

static void *grow_zeroed(void *array, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity) return array;
    size_t old = *capacity;
    char *grown = mem_grow(array, capacity, needed, size);
    memset(grown + old * size, 0, (*capacity - old) * size);
    return grown;
}

void numbering_reset(struct numbering *numbering, uint32_t bound) {
    for (uint32_t number = 1; number < numbering->count; number++) {
        numbering->block_of[numbering->ids[number] / NUMBERING_BLOCK] = 0;
    }
    if (numbering->block_count > 1) {
        memset(numbering->blocks, 0, numbering->block_count * sizeof *numbering->blocks);
    }
    numbering->count = numbering->block_count = 1;
    if (numbering->block_of == NULL || bound > numbering->bound) {
        /* Headroom, or a growing graph would outgrow it by the next query. */
        numbering->bound = (uint32_t)MIN((uint64_t)bound + bound / 8 + 1024, UINT32_MAX);
        free(numbering->block_of);
        numbering->block_of = mem_zeroed(numbering->bound / NUMBERING_BLOCK + 1, sizeof(uint32_t));
    }
    numbering_reserve(numbering, 0);
}

void numbering_free(struct numbering *numbering) {
    free(numbering->ids);
    free(numbering->block_of);
    free(numbering->blocks);
    *numbering = (struct numbering){0};
}

void numbering_reserve(struct numbering *numbering, size_t extra) {
    /* One spare, because numbering_add() writes the id before it knows whether it is new. */
    MEM_RESERVE(numbering->ids, numbering->capacity, numbering->count + extra + 1);
    size_t blocks = MIN(numbering->block_count + extra, numbering->bound / NUMBERING_BLOCK + 2);
    numbering->blocks = grow_zeroed(numbering->blocks, &numbering->block_capacity, blocks,
                                    sizeof *numbering->blocks);
}

void *numbering_extend(const struct numbering *numbering, void *array, size_t *capacity,
                       size_t size) {
    return grow_zeroed(array, capacity, numbering->capacity, size);
}
