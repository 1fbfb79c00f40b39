/* A branch is a draft of its own, edited by the writer's code. Its heap starts one version after
 * the base, so the base's blocks are copied before a change, and only the copies are ever freed. */
#include "core/graph/branch.h"

#include "core/graph/edit_queue.h"
#include "core/graph/mapped_branch.h"

const struct snapshot *snapshot_without_follows(const struct snapshot *base,
                                                const struct follow_pair *follows, size_t count) {
    if (base->mapped) return mapped_branch_create(base, follows, count);
    struct version replaced = {.snapshot.version = base->version};
    struct graph graph = {
        .heap = {base->version + 1, &replaced}, .draft = *base, .pack_from = GRAPH_PACK_FROM};
    struct edit_queue queue = {0};
    for (size_t i = 0; i < count; i++) {
        edit_queue_add(&queue, follows[i].user, follows[i].target, false, 0);
    }
    edit_queue_flush(&queue, &graph, COLUMN_FOLLOWING);
    free(queue.edits);
    free(replaced.dead);

    struct version *branch = mem_zeroed(1, sizeof *branch);
    branch->snapshot = graph.draft;
    branch->snapshot.version = graph.heap.draft_version;
    return &branch->snapshot;
}

/* A block of the branch's own is reached only through others of its own. */
static void free_own_blocks(struct heap *heap, const struct column *column) {
    if (column->shelf_count == 0 || !heap_is_private(heap, column->shelves)) return;
    for (uint32_t i = 0; i < column->shelf_count; i++) {
        const struct column_shelf *shelf = column->shelves[i];
        if (!heap_is_private(heap, shelf)) continue;
        for (size_t j = 0; j < COLUMN_SHELF_PAGES; j++) {
            const struct column_page *page = shelf->pages[j];
            if (page == &column_empty_page || !heap_is_private(heap, page)) continue;
            for (size_t k = 0; k < COLUMN_PAGE_CELLS; k++) {
                struct id_list list = page->cells[k].list;
                if (list.span_count && heap_is_private(heap, span_block(list.data)))
                    list_retire(heap, list);
            }
            heap_retire(heap, page);
        }
        heap_retire(heap, shelf);
    }
    heap_retire(heap, column->shelves);
}

void snapshot_branch_free(const struct snapshot *branch) {
    if (branch == NULL) return;
    if (branch->mapped) {
        mapped_branch_free(branch);
        return;
    }
    struct version base = {.snapshot.version = branch->version - 1};
    struct heap heap = {branch->version, &base};
    free_own_blocks(&heap, &branch->columns[COLUMN_FOLLOWING]);
    free_own_blocks(&heap, &branch->columns[COLUMN_FOLLOWERS]);
    free(base.dead);
    free((void *)branch);
}
