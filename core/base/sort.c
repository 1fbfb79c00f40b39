#include "core/base/sort.h"

#include <string.h>

#include "core/base/memory.h"

enum { INSERTION_SORT_LIMIT = 64 };

static void insertion_sort(uint32_t *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        uint32_t item = items[i];
        size_t at = i;
        for (; at > 0 && items[at - 1] > item; at--) items[at] = items[at - 1];
        items[at] = item;
    }
}

static void distribute(const uint32_t *from, uint32_t *to, size_t count, unsigned shift) {
    size_t starts[257] = {0};
    for (size_t i = 0; i < count; i++) starts[((from[i] >> shift) & 0xff) + 1]++;
    for (size_t digit = 0; digit < 256; digit++) starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < count; i++) to[starts[(from[i] >> shift) & 0xff]++] = from[i];
}

/* Radix sort: time and extra memory O(count). */
void sort_u32(uint32_t *items, size_t count) {
    if (count <= INSERTION_SORT_LIMIT) {
        insertion_sort(items, count);
        return;
    }
    uint32_t *spare = mem_resize(NULL, count, sizeof *spare);
    for (unsigned shift = 0; shift < 32; shift += 16) {
        distribute(items, spare, count, shift);
        distribute(spare, items, count, shift + 8);
    }
    free(spare);
}

size_t sort_unique_u32(uint32_t *items, size_t count) {
    sort_u32(items, count);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || items[i] != items[kept - 1]) items[kept++] = items[i];
    }
    return kept;
}
