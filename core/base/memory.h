/* Two ways to allocate. Small or input-bounded blocks come from mem_*, which abort when memory runs
 * out: everything acknowledged is on disk by then, and a restart recovers it. Arrays that grow with
 * the graph come from a scratch, which can fail, so that a job too large for the machine ends with
 * an error while the daemon goes on. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#include "core/base/error.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
/* These evaluate an argument twice. */
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

/* Never NULL, even for zero bytes. Release with free(). */
void *mem_alloc(size_t size) __attribute__((malloc, returns_nonnull));
void *mem_zeroed(size_t count, size_t size) __attribute__((malloc, returns_nonnull));
void *mem_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
char *mem_copy_string(const char *string) __attribute__((malloc, returns_nonnull));
void *mem_grow(void *block, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));

/* Makes `array`, whose size_t `capacity` it updates, hold at least `needed` elements. */
#define MEM_RESERVE(array, capacity, needed)                                                       \
    ((needed) > (capacity)                                                                         \
         ? (void)((array) = mem_grow(array, &(capacity), needed, sizeof *(array)))                 \
         : (void)0)

/* A set of arrays that are freed together. Start from {0}, ask for all the arrays, then check once
 * with scratch_status(). One thread at a time. */
struct scratch {
    void **blocks;
    size_t count;
    size_t capacity;
    size_t refused_bytes; /* The first request that failed; 0 while none has. */
};

/* A zeroed array, or NULL. Large ones ask the kernel for huge pages. */
void *scratch_array(struct scratch *scratch, size_t count, size_t size);
#define SCRATCH_NEW(scratch, type, count) ((type *)scratch_array(scratch, count, sizeof(type)))

static inline enum status scratch_status(const struct scratch *scratch, struct error *err) {
    if (scratch->refused_bytes == 0) return STATUS_OK;
    return error_set(err, STATUS_NO_MEMORY, "out of memory for %zu bytes", scratch->refused_bytes);
}

/* Frees every array and leaves the scratch ready for use again. */
void scratch_release(struct scratch *scratch);
