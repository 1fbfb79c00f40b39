#include "core/base/sparse_tally.h"

#include <string.h>

void sparse_tally_reset(struct sparse_tally *tally, uint32_t bound) {
    if (tally->sums) memset(tally->sums, 0, tally->numbers.count * sizeof *tally->sums);
    numbering_reset(&tally->numbers, bound);
    sparse_tally_reserve(tally, 0);
}

void sparse_tally_free(struct sparse_tally *tally) {
    numbering_free(&tally->numbers);
    free(tally->sums);
    *tally = (struct sparse_tally){0};
}

void sparse_tally_reserve(struct sparse_tally *tally, size_t extra) {
    numbering_reserve(&tally->numbers, extra);
    NUMBERING_EXTEND(&tally->numbers, tally->sums, tally->capacity);
}
