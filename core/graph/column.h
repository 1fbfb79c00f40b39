/* One 16-byte cell per account, in a copy-on-write tree of three levels. Versions share every page
 * that did not change between them, which makes a snapshot cheap and the difference between two
 * snapshots quick to find. Absent pages read as zeros. */
#pragma once

#include "core/graph/profile.h"

enum {
    COLUMN_PAGE_BITS = 3,
    COLUMN_SHELF_BITS = 9,
    COLUMN_PAGE_CELLS = 1 << COLUMN_PAGE_BITS,
    COLUMN_SHELF_PAGES = 1 << COLUMN_SHELF_BITS,
    COLUMN_SHELF_CELLS = COLUMN_PAGE_CELLS * COLUMN_SHELF_PAGES,
};

/* The numbers are stored. */
enum account_state {
    ACCOUNT_ABSENT, /* The name has an id, but no event has made the account exist. */
    ACCOUNT_ACTIVE,
    ACCOUNT_INACTIVE,
    ACCOUNT_DELETED,
};

struct account {
    const struct profile *profile; /* NULL before the first post. */
    uint32_t state;                /* An enum account_state. */
    uint32_t deletions;            /* Tells a re-created account from the one before it. */
};

union cell {
    struct id_list list;
    struct account account;
};

struct column_page {
    union cell cells[COLUMN_PAGE_CELLS];
};

struct column_shelf {
    const struct column_page *pages[COLUMN_SHELF_PAGES];
};

struct column {
    const struct column_shelf *const *shelves;
    uint32_t shelf_count;
};

extern const struct column_page column_empty_page;

static inline const struct column_page *column_page(const struct column *column, node_id node) {
    uint32_t shelf = node >> (COLUMN_PAGE_BITS + COLUMN_SHELF_BITS);
    if (shelf >= column->shelf_count) return &column_empty_page;
    return column->shelves[shelf]->pages[(node >> COLUMN_PAGE_BITS) % COLUMN_SHELF_PAGES];
}

static inline const union cell *column_cell(const struct column *column, node_id node) {
    return &column_page(column, node)->cells[node % COLUMN_PAGE_CELLS];
}
