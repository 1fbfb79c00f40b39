#include "core/base/memory.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { HUGE_PAGE_BYTES = 2 << 20 };

static void *required(void *block) {
    assert(block != NULL && "out of memory");
    if (block == NULL) abort();
    return block;
}

void *mem_alloc(size_t size) {
    return required(malloc(MAX(size, 1)));
}

void *mem_zeroed(size_t count, size_t size) {
    return required(calloc(MAX(count, 1), MAX(size, 1)));
}

void *mem_resize(void *block, size_t count, size_t size) {
    return required(reallocarray(block, MAX(count, 1), MAX(size, 1)));
}

char *mem_copy_string(const char *string) {
    return required(strdup(string));
}

void *mem_grow(void *block, size_t *capacity, size_t needed, size_t size) {
    *capacity = MAX(MAX(needed, 16), *capacity + *capacity / 2);
    return mem_resize(block, *capacity, size);
}

/* Graph kernels index these arrays at random, so with small pages they mostly wait on the TLB. */
static void prefer_huge_pages(char *block, size_t size) {
    size_t skip = -(uintptr_t)block % HUGE_PAGE_BYTES;
    if (size < skip + HUGE_PAGE_BYTES) return;
    madvise(block + skip, (size - skip) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES, MADV_HUGEPAGE);
}

void *scratch_array(struct scratch *scratch, size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(MAX(count, 1), MAX(size, 1), &bytes)) bytes = SIZE_MAX;
    void *block = bytes <= PTRDIFF_MAX ? calloc(1, bytes) : NULL;
    if (block == NULL) {
        if (scratch->refused_bytes == 0) scratch->refused_bytes = bytes;
        return NULL;
    }
    prefer_huge_pages(block, bytes);
    MEM_RESERVE(scratch->blocks, scratch->capacity, scratch->count + 1);
    scratch->blocks[scratch->count++] = block;
    return block;
}

void scratch_release(struct scratch *scratch) {
    for (size_t i = 0; i < scratch->count; i++) free(scratch->blocks[i]);
    free(scratch->blocks);
    *scratch = (struct scratch){0};
}
