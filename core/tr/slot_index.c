#include "core/tr/slot_index.h"

#include <string.h>

#include "core/base/memory.h"

enum { FEWEST_BITS = 8 };

void slot_index_reserve(struct slot_index *index, size_t extra) {
    size_t needed = 2 * (index->count + extra);
    if (index->cells && needed <= (size_t)index->mask + 1) return;
    unsigned bits = FEWEST_BITS;
    while (((size_t)1 << bits) < needed) bits++;
    struct slot_index old = *index;
    index->mask = (1U << bits) - 1;
    index->shift = 32 - bits;
    index->cells = mem_alloc(sizeof *index->cells << bits);
    memset(index->cells, 0xff, sizeof *index->cells << bits);
    for (size_t i = 0; old.count > 0 && i <= old.mask; i++) {
        if (old.cells[i].slot != NO_ID) *slot_index_cell(index, old.cells[i].node) = old.cells[i];
    }
    free(old.cells);
}

void slot_index_free(struct slot_index *index) {
    free(index->cells);
    *index = (struct slot_index){0};
}
