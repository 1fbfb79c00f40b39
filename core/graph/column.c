#include "core/graph/column_edit.h"

const struct column_page column_empty_page = {0};

static const struct column_shelf *empty_shelf(struct heap *heap) {
    struct column_shelf *shelf = heap_alloc(heap, sizeof *shelf);
    for (size_t i = 0; i < COLUMN_SHELF_PAGES; i++) shelf->pages[i] = &column_empty_page;
    return shelf;
}

static const struct column_shelf **edit_root(struct heap *heap, struct column *column,
                                             uint32_t shelf_count) {
    if (shelf_count <= column->shelf_count && heap_is_private(heap, column->shelves)) {
        return (const struct column_shelf **)column->shelves;
    }
    shelf_count = MAX(shelf_count, column->shelf_count);
    const struct column_shelf **shelves = heap_alloc(heap, shelf_count * sizeof *shelves);
    for (uint32_t i = 0; i < shelf_count; i++) {
        shelves[i] = i < column->shelf_count ? column->shelves[i] : empty_shelf(heap);
    }
    heap_retire(heap, column->shelves);
    column->shelves = shelves;
    column->shelf_count = shelf_count;
    return shelves;
}

static struct column_shelf *edit_shelf(struct heap *heap, struct column *column, uint32_t index) {
    const struct column_shelf **shelves = edit_root(heap, column, index + 1);
    if (!heap_is_private(heap, shelves[index])) {
        shelves[index] = heap_replace(heap, shelves[index], sizeof(struct column_shelf));
    }
    return (struct column_shelf *)shelves[index];
}

struct column_page *column_copy_page(struct heap *heap, struct column *column, node_id node,
                                     uint32_t time_bytes) {
    const struct column_page *old = column_page(column, node);
    time_bytes = MAX(time_bytes, old->time_bytes);
    column->time_bytes = MAX(column->time_bytes, time_bytes);
    char *bytes = heap_alloc(heap, column_page_bytes(time_bytes));
    memcpy(bytes, old, column_page_bytes(old->time_bytes));
    if (old->time_bytes == 0) memset(bytes + column_page_bytes(0), 0, time_bytes);
    struct column_page *page = (struct column_page *)bytes;
    page->time_bytes = time_bytes;
    if (old != &column_empty_page) heap_retire(heap, old);
    struct column_shelf *shelf = edit_shelf(heap, column, node / COLUMN_SHELF_CELLS);
    shelf->pages[(node / COLUMN_PAGE_CELLS) % COLUMN_SHELF_PAGES] = page;
    return page;
}

void column_retire(struct heap *heap, struct column *column) {
    for (uint32_t i = 0; i < column->shelf_count; i++) {
        for (size_t j = 0; j < COLUMN_SHELF_PAGES; j++) {
            const struct column_page *page = column->shelves[i]->pages[j];
            if (page != &column_empty_page) heap_retire(heap, page);
        }
        heap_retire(heap, column->shelves[i]);
    }
    heap_retire(heap, column->shelves);
    *column = (struct column){0};
}
