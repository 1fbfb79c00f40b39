/* One 16-byte cell per account, in a copy-on-write tree of three levels. Versions share every page
 * that did not change between them, which makes a snapshot cheap and the difference between two
 * snapshots quick to find. Absent pages read as zeros. */
#pragma once

#include "core/graph/mapped.h"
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
    uint32_t attribute_set;
};

/* The same, packed into 16 bytes. */
enum { ACCOUNT_STATE_BOUND = 4 };
struct account_cell {
    const struct profile *profile;
    uint32_t life; /* deletions * ACCOUNT_STATE_BOUND + state. */
    uint32_t attribute_set;
};

union cell {
    struct id_list list;
    struct account_cell account;
};

/* Decayed counts, as core/graph/activity.c keeps them. */
struct gained_counts {
    uint32_t last;
    float counts[4];
};

struct made_counts {
    uint32_t last;
    float counts[2];
};

/* Three columns keep times behind their cells. A follow copies those pages anyway, so its activity
 * costs no further block, and readers of the cells never load it. A page ends before its times
 * until one of its accounts has any. */
struct column_page {
    union cell cells[COLUMN_PAGE_CELLS];
    uint32_t time_bytes;
    union {
        struct made_counts made[COLUMN_PAGE_CELLS];     /* COLUMN_FOLLOWING. */
        struct gained_counts gained[COLUMN_PAGE_CELLS]; /* COLUMN_FOLLOWERS. */
        uint32_t first_seen[COLUMN_PAGE_CELLS];         /* COLUMN_ACCOUNTS. */
    };
};

struct column_shelf {
    const struct column_page *pages[COLUMN_SHELF_PAGES];
};

struct column {
    const struct column_shelf *const *shelves;
    uint32_t shelf_count;
    uint32_t time_bytes;        /* Those of its pages that have times; 0 while none has. */
    struct mapped_table mapped; /* In an image, in place of the above. */
};

extern const struct column_page column_empty_page;

static inline const struct column_page *column_page(const struct column *column, node_id node) {
    uint32_t shelf = node >> (COLUMN_PAGE_BITS + COLUMN_SHELF_BITS);
    if (shelf >= column->shelf_count) return &column_empty_page;
    return column->shelves[shelf]->pages[(node >> COLUMN_PAGE_BITS) % COLUMN_SHELF_PAGES];
}

/* The page from which to read the node's times. */
static inline const struct column_page *column_times(const struct column *column, node_id node) {
    if (column->time_bytes == 0) return &column_empty_page;
    const struct column_page *page = column_page(column, node);
    return page->time_bytes ? page : &column_empty_page;
}

static inline const union cell *column_cell(const struct column *column, node_id node) {
    return &column_page(column, node)->cells[node % COLUMN_PAGE_CELLS];
}
