/* A graph's data as it lies in an image, without pointers.
 * A table has a row for each id, in shelves that can be made and placed independently. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAPPED_SHELF_ROWS = 4096 };

struct mapped_shelf {
    /* Where each row starts in `data`, in elements, and then the end. NULL if rows have one size.
     */
    const uint64_t *starts;
    const char *data;
    uint32_t row_count; /* Later rows are empty. */
    bool copied;        /* It is a branch's own, and not in the image. */
};

/* {0} has only empty rows. */
struct mapped_table {
    const struct mapped_shelf *shelves;
    uint32_t shelf_count;
};

struct mapped_row {
    const void *data; /* NULL in an empty row. */
    uint32_t count;
};

static inline const struct mapped_shelf *mapped_shelf_of(struct mapped_table table, uint32_t id) {
    if (id / MAPPED_SHELF_ROWS >= table.shelf_count) return NULL;
    const struct mapped_shelf *shelf = &table.shelves[id / MAPPED_SHELF_ROWS];
    return id % MAPPED_SHELF_ROWS < shelf->row_count ? shelf : NULL;
}

static inline struct mapped_row mapped_row(struct mapped_table table, uint32_t id,
                                           size_t element_bytes) {
    const struct mapped_shelf *shelf = mapped_shelf_of(table, id);
    if (shelf == NULL) return (struct mapped_row){0};
    const uint64_t *start = &shelf->starts[id % MAPPED_SHELF_ROWS];
    uint32_t count = (uint32_t)(start[1] - start[0]);
    return (struct mapped_row){count ? shelf->data + start[0] * element_bytes : NULL, count};
}

/* For rows of one size, of at most 24 bytes. An empty one reads as zeros. */
static inline const void *mapped_record(struct mapped_table table, uint32_t id, size_t bytes) {
    static const uint32_t zeros[6] = {0};
    const struct mapped_shelf *shelf = mapped_shelf_of(table, id);
    return shelf ? (const void *)(shelf->data + id % MAPPED_SHELF_ROWS * bytes) : zeros;
}

struct mapped_account {
    uint32_t life; /* As in struct account_cell. */
    uint32_t attribute_set;
    uint32_t first_seen;
};

enum { MAPPED_PROFILE_ELEMENT_BYTES = 8 };

/* What stands in for COLUMN_ACCOUNTS, and for the activity in column pages. */
struct mapped_accounts {
    struct mapped_table accounts; /* Of struct mapped_account. */
    struct mapped_table made;     /* Of struct made_counts. */
    struct mapped_table gained;   /* Of struct gained_counts. */
    struct mapped_table profiles; /* Each row is empty or a struct profile. */
};
