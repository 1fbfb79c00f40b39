#include "core/topic/count_table.h"

#include <assert.h>
#include <string.h>

static void shelf_destroy(void *object) {
    struct count_shelf *shelf = object;
    for (size_t i = 0; i < COUNT_SHELF_PAGES; i++) shared_release(shelf->pages[i]);
    free(shelf);
}

/* A copy of `old`, or an empty shelf for NULL. */
static struct count_shelf *shelf_create(const struct count_shelf *old, uint64_t stamp) {
    struct count_shelf *shelf = mem_zeroed(1, sizeof *shelf);
    shared_init(&shelf->shared, shelf_destroy);
    shelf->stamp = stamp;
    if (old == NULL) return shelf;
    for (size_t i = 0; i < COUNT_SHELF_PAGES; i++) shelf->pages[i] = shared_retain(old->pages[i]);
    memcpy(shelf->signatures, old->signatures, sizeof shelf->signatures);
    memcpy(shelf->peaks, old->peaks, sizeof shelf->peaks);
    return shelf;
}

struct count_table count_table_copy(const struct count_table *table) {
    struct count_table copy = {mem_zeroed(table->shelf_count, sizeof *copy.shelves),
                               table->shelf_count};
    for (size_t i = 0; i < copy.shelf_count; i++)
        copy.shelves[i] = shared_retain(table->shelves[i]);
    return copy;
}

void count_table_free(struct count_table *table) {
    for (size_t i = 0; i < table->shelf_count; i++) shared_release(table->shelves[i]);
    free(table->shelves);
    *table = (struct count_table){0};
}

void count_draft_add(struct count_draft *draft, uint32_t key, uint32_t count) {
    if (count == 0) return;
    if (draft->length == draft->capacity) {
        draft->keys = mem_grow(draft->keys, &draft->capacity, draft->length + 1, sizeof key);
        draft->counts = mem_resize(draft->counts, draft->capacity, sizeof count);
    }
    draft->keys[draft->length] = key;
    draft->counts[draft->length++] = count;
}

struct count_row count_draft_row(const struct count_draft *draft, uint32_t total) {
    return (struct count_row){draft->keys, draft->counts, (uint32_t)draft->length,
                              draft->length ? total : 0};
}

void count_draft_free(struct count_draft *draft) {
    free(draft->keys);
    free(draft->counts);
    *draft = (struct count_draft){0};
}

void count_deltas_sort(struct count_deltas *deltas) {
    pairs_sort(&deltas->up);
    pairs_sort(&deltas->down);
}

static uint64_t peek(const struct pairs *pairs, size_t done) {
    return done < pairs->count ? pairs->items[done] : UINT64_MAX;
}

static uint64_t next_step(const struct count_deltas *deltas) {
    uint64_t up = peek(&deltas->up, deltas->up_done);
    uint64_t down = peek(&deltas->down, deltas->down_done);
    return MIN(up, down);
}

uint32_t count_deltas_next_row(struct count_deltas *deltas) {
    uint32_t row = pair_row(next_step(deltas));
    if (row == NO_ID)
        deltas->up.count = deltas->down.count = deltas->up_done = deltas->down_done = 0;
    return row;
}

void count_deltas_apply(struct count_deltas *deltas, uint32_t row, struct count_row old,
                        struct count_draft *out) {
    out->length = 0;
    uint32_t at = 0;
    for (uint64_t step = next_step(deltas); pair_row(step) == row; step = next_step(deltas)) {
        uint32_t key = pair_key(step);
        for (; at < old.length && old.keys[at] < key; at++) {
            count_draft_add(out, old.keys[at], old.counts[at]);
        }
        int64_t count = at < old.length && old.keys[at] == key ? old.counts[at++] : 0;
        for (; peek(&deltas->up, deltas->up_done) == step; deltas->up_done++) count++;
        for (; peek(&deltas->down, deltas->down_done) == step; deltas->down_done++) count--;
        count_draft_add(out, key, (uint32_t)MAX(count, 0));
    }
    for (; at < old.length; at++) count_draft_add(out, old.keys[at], old.counts[at]);
}

void count_deltas_free(struct count_deltas *deltas) {
    pairs_free(&deltas->up);
    pairs_free(&deltas->down);
}

static void resize_page(struct count_editor *editor, size_t entries) {
    editor->capacity = entries;
    editor->page =
        mem_resize(editor->page, 1, sizeof *editor->page + 2 * entries * sizeof(uint32_t));
}

static void append_row(struct count_editor *editor, struct count_row value) {
    uint32_t index = editor->next_row++ % COUNT_PAGE_ROWS;
    size_t start = editor->page->rows[index].start;
    if (start + value.length > editor->capacity) resize_page(editor, 2 * (start + value.length));
    struct count_page *page = editor->page;
    page->rows[index].total = value.total;
    page->rows[index + 1].start = (uint32_t)start + value.length;
    if (value.length == 0) return;
    memcpy(page->words + 2 * start, value.keys, value.length * sizeof(uint32_t));
    memcpy(page->words + 2 * start + value.length, value.counts, value.length * sizeof(uint32_t));
}

static void keep_rows_until(struct count_editor *editor, uint32_t end) {
    while (editor->next_row < end) {
        append_row(editor, count_table_row(editor->table, editor->next_row));
    }
}

/* A shelf that only this table refers to can change in place. */
static struct count_shelf *private_shelf(struct count_table *table, uint64_t stamp,
                                         uint32_t index) {
    while (table->shelf_count <= index) {
        table->shelves = mem_resize(table->shelves, table->shelf_count + 1, sizeof *table->shelves);
        table->shelves[table->shelf_count++] = shelf_create(NULL, stamp);
    }
    struct count_shelf *shelf = table->shelves[index];
    if (atomic_load(&shelf->shared.references) > 1) {
        table->shelves[index] = shelf_create(shelf, stamp);
        shared_release(shelf);
    }
    table->shelves[index]->stamp = stamp;
    return table->shelves[index];
}

static void shelve(struct count_shelf *shelf, uint32_t index, const struct count_page *page) {
    shared_release(shelf->pages[index]);
    shelf->pages[index] = page;
    shelf->signatures[index] = 0;
    shelf->peaks[index] = 0;
    for (uint32_t i = 0; i < COUNT_PAGE_ROWS; i++) {
        struct count_row row = count_page_row(page, i);
        for (uint32_t at = 0; at < row.length; at++) {
            shelf->signatures[index] |= count_key_bit(row.keys[at]);
            shelf->peaks[index] = MAX(shelf->peaks[index], row.counts[at]);
        }
    }
}

void count_table_set_page(struct count_table *table, uint32_t number,
                          const struct count_page *page) {
    shelve(private_shelf(table, 0, number / COUNT_SHELF_PAGES), number % COUNT_SHELF_PAGES, page);
}

void count_editor_flush(struct count_editor *editor) {
    if (editor->page == NULL) return;
    uint32_t number = (editor->next_row - 1) / COUNT_PAGE_ROWS;
    keep_rows_until(editor, (number + 1) * COUNT_PAGE_ROWS);
    size_t entries = editor->page->rows[COUNT_PAGE_ROWS].start;
    resize_page(editor, entries);
    struct count_page *page = editor->page;
    editor->page = NULL;
    if (entries > 0) {
        shared_init(&page->shared, free);
    } else {
        free(page);
        page = NULL;
    }
    shelve(private_shelf(editor->table, editor->stamp, number / COUNT_SHELF_PAGES),
           number % COUNT_SHELF_PAGES, page);
}

void count_editor_set(struct count_editor *editor, uint32_t row, struct count_row value) {
    if ((editor->next_row - 1) / COUNT_PAGE_ROWS != row / COUNT_PAGE_ROWS) {
        count_editor_flush(editor);
    }
    if (editor->page == NULL) {
        resize_page(editor, 4 * COUNT_PAGE_ROWS);
        editor->page->rows[0].start = 0;
        editor->next_row = row - row % COUNT_PAGE_ROWS;
    }
    assert(row >= editor->next_row);
    keep_rows_until(editor, row);
    append_row(editor, value);
}
