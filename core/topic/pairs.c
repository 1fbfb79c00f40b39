#include "core/topic/pairs.h"

enum { INSERTION_SORT_LIMIT = 32 };

static void insertion_sort(uint64_t *items, size_t count, unsigned lowest) {
    for (size_t i = 1; i < count; i++) {
        uint64_t item = items[i];
        size_t at = i;
        for (; at > 0 && items[at - 1] >> lowest > item >> lowest; at--) items[at] = items[at - 1];
        items[at] = item;
    }
}

static void distribute(const uint64_t *from, uint64_t *to, size_t count, unsigned shift) {
    size_t starts[257] = {0};
    for (size_t i = 0; i < count; i++) starts[((from[i] >> shift) & 0xff) + 1]++;
    for (size_t digit = 0; digit < 256; digit++) starts[digit + 1] += starts[digit];
    for (size_t i = 0; i < count; i++) to[starts[(from[i] >> shift) & 0xff]++] = from[i];
}

/* Radix sort on the bytes that vary, which with dense ids is about half of them. */
static void sort_from_bit(struct pairs *pairs, unsigned lowest) {
    if (pairs->count <= INSERTION_SORT_LIMIT) {
        insertion_sort(pairs->items, pairs->count, lowest);
        return;
    }
    uint64_t varying = 0;
    for (size_t i = 1; i < pairs->count; i++) varying |= pairs->items[i] ^ pairs->items[0];
    if (varying == 0) return;
    uint64_t *spare = mem_resize(NULL, pairs->count, sizeof *spare);
    for (unsigned shift = lowest; shift < 64; shift += 8) {
        if (((varying >> shift) & 0xff) == 0) continue;
        distribute(pairs->items, spare, pairs->count, shift);
        uint64_t *sorted = spare;
        spare = pairs->items;
        pairs->items = sorted;
    }
    pairs->capacity = pairs->count;
    free(spare);
}

void pairs_sort(struct pairs *pairs) {
    sort_from_bit(pairs, 0);
}

void pairs_sort_rows(struct pairs *pairs) {
    sort_from_bit(pairs, 32);
}

void pairs_free(struct pairs *pairs) {
    free(pairs->items);
    *pairs = (struct pairs){0};
}
