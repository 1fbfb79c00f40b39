#include "core/graph/mapped_branch.h"

#include "core/base/memory.h"
#include "core/base/sort.h"

/* `pairs` ascend, with the owner in the high half. Returns how many it found. */
static uint64_t copy_without(struct mapped_shelf *shelf, uint32_t first_id, const uint64_t *pairs,
                             const uint64_t *end) {
    uint64_t before = shelf->starts[shelf->row_count];
    uint64_t *starts =
        mem_alloc((shelf->row_count + 1) * sizeof *starts + before * sizeof(node_id));
    node_id *ids = (node_id *)(starts + shelf->row_count + 1);
    uint64_t kept = starts[0] = 0;
    for (uint32_t row = 0; row < shelf->row_count; row++) {
        for (uint64_t at = shelf->starts[row]; at < shelf->starts[row + 1]; at++) {
            node_id id = ((const node_id *)shelf->data)[at];
            uint64_t pair = (uint64_t)(first_id + row) << 32 | id;
            while (pairs < end && *pairs < pair) pairs++;
            if (pairs == end || *pairs != pair) ids[kept++] = id;
        }
        starts[row + 1] = kept;
    }
    *shelf = (struct mapped_shelf){starts, (const char *)ids, shelf->row_count, .copied = true};
    return before - kept;
}

static uint64_t remove_pairs(struct mapped_table *table, uint64_t *pairs, size_t count) {
    qsort(pairs, count, sizeof *pairs, compare_u64);
    struct mapped_shelf *shelves = mem_resize(NULL, table->shelf_count, sizeof *shelves);
    uint64_t removed = 0;
    size_t next = 0;
    for (uint32_t index = 0; index < table->shelf_count; index++) {
        shelves[index] = table->shelves[index];
        shelves[index].copied = false;
        size_t first = next;
        while (next < count && (pairs[next] >> 32) / MAPPED_SHELF_ROWS == index) next++;
        if (next == first || shelves[index].row_count == 0) continue;
        removed +=
            copy_without(&shelves[index], index * MAPPED_SHELF_ROWS, pairs + first, pairs + next);
    }
    table->shelves = shelves;
    return removed;
}

const struct snapshot *mapped_branch_create(const struct snapshot *base,
                                            const struct follow_pair *follows, size_t count) {
    struct snapshot *branch = snapshot_create_detached();
    *branch = *base;
    uint64_t *pairs = mem_resize(NULL, count, sizeof *pairs);
    for (size_t i = 0; i < count; i++)
        pairs[i] = (uint64_t)follows[i].user << 32 | follows[i].target;
    branch->follow_count -= remove_pairs(&branch->columns[COLUMN_FOLLOWING].mapped, pairs, count);
    for (size_t i = 0; i < count; i++) pairs[i] = pairs[i] << 32 | pairs[i] >> 32;
    remove_pairs(&branch->columns[COLUMN_FOLLOWERS].mapped, pairs, count);
    free(pairs);
    return branch;
}

static void free_copies(struct mapped_table table) {
    for (uint32_t i = 0; i < table.shelf_count; i++) {
        if (table.shelves[i].copied) free((void *)table.shelves[i].starts);
    }
    free((void *)table.shelves);
}

void mapped_branch_free(const struct snapshot *branch) {
    free_copies(branch->columns[COLUMN_FOLLOWING].mapped);
    free_copies(branch->columns[COLUMN_FOLLOWERS].mapped);
    free((void *)branch);
}
