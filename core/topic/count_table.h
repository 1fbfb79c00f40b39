/* A sparse matrix of counts whose versions share all that they have in common. Rows are packed 64
 * to a page, so an entry takes 8 bytes and a change copies one page and one shelf, a block of
 * pointers to pages. */
#pragma once

#include "core/base/shared.h"
#include "core/graph/id_list.h"
#include "core/topic/pairs.h"

enum {
    COUNT_PAGE_ROWS = 64,
    COUNT_SHELF_PAGES = 256,
    COUNT_SHELF_ROWS = COUNT_PAGE_ROWS * COUNT_SHELF_PAGES,
};

struct count_row {
    const uint32_t *keys;   /* Ascending. */
    const uint32_t *counts; /* Positive. */
    uint32_t length;
    uint32_t total; /* The owner's to define. An empty row has 0. */
};

struct count_page {
    struct shared shared;
    struct {
        uint32_t start; /* In entries. */
        uint32_t total;
    } rows[COUNT_PAGE_ROWS + 1];
    uint32_t words[]; /* For each row, its keys and then its counts. */
};

struct count_shelf {
    struct shared shared;
    uint64_t stamp;                                    /* Of the last edit. */
    const struct count_page *pages[COUNT_SHELF_PAGES]; /* NULL for an empty page. */
    /* For searches, which can skip a page without touching it. */
    uint64_t signatures[COUNT_SHELF_PAGES]; /* count_key_bit() of every key. */
    uint32_t peaks[COUNT_SHELF_PAGES];      /* The largest count. */
};

/* {0} is the empty table. */
struct count_table {
    struct count_shelf **shelves;
    uint32_t shelf_count;
};

static inline uint64_t count_key_bit(uint32_t key) {
    return UINT64_C(1) << (key % 64);
}

static inline struct count_row count_page_row(const struct count_page *page, uint32_t index) {
    if (page == NULL) return (struct count_row){0};
    uint32_t length = page->rows[index + 1].start - page->rows[index].start;
    const uint32_t *keys = page->words + 2 * (size_t)page->rows[index].start;
    return (struct count_row){keys, keys + length, length, page->rows[index].total};
}

static inline struct count_row count_table_row(const struct count_table *table, uint32_t row) {
    if (row / COUNT_SHELF_ROWS >= table->shelf_count) return (struct count_row){0};
    const struct count_shelf *shelf = table->shelves[row / COUNT_SHELF_ROWS];
    return count_page_row(shelf->pages[row / COUNT_PAGE_ROWS % COUNT_SHELF_PAGES],
                          row % COUNT_PAGE_ROWS);
}

/* Time O(shelves). */
struct count_table count_table_copy(const struct count_table *table);
void count_table_free(struct count_table *table);

/* For a table that no reader has yet. Takes over the reference to the page. */
void count_table_set_page(struct count_table *table, uint32_t number,
                          const struct count_page *page);

/* A row being put together. Start from {0}. */
struct count_draft {
    uint32_t *keys;
    uint32_t *counts;
    size_t length;
    size_t capacity;
};

/* Keys must ascend. A count of 0 adds nothing. */
void count_draft_add(struct count_draft *draft, uint32_t key, uint32_t count);
struct count_row count_draft_row(const struct count_draft *draft, uint32_t total);
void count_draft_free(struct count_draft *draft);

/* Steps of one up and one down, in any order. No count may end below zero. */
struct count_deltas {
    struct pairs up;
    struct pairs down;
    size_t up_done;
    size_t down_done;
};

void count_deltas_sort(struct count_deltas *deltas);
/* The next row with steps, once sorted. After the last it returns NO_ID and empties the deltas. */
uint32_t count_deltas_next_row(struct count_deltas *deltas);
/* Replaces `out` with `old` after the steps of `row`, which it uses up. */
void count_deltas_apply(struct count_deltas *deltas, uint32_t row, struct count_row old,
                        struct count_draft *out);
void count_deltas_free(struct count_deltas *deltas);

/* Replaces rows of a table that no reader has yet. Start from {.table, .stamp}. */
struct count_editor {
    struct count_table *table;
    uint64_t stamp;
    uint32_t next_row; /* Rows of the open page below this are in `page`. */
    struct count_page *page;
    size_t capacity; /* Of the page, in entries. */
};

/* Rows must ascend until the next flush. The table shows the change only after that flush, or once
 * a row of a later page is set. */
void count_editor_set(struct count_editor *editor, uint32_t row, struct count_row value);
void count_editor_flush(struct count_editor *editor);
