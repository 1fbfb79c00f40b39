/* The rows that were sent to a part, by table and owner; private to core/build. */
#pragma once

#include "core/build/blocks.h"

struct part_rows {
    node_id first;
    node_id end;
    size_t *starts; /* Into `values`, by table and then owner. */
    struct row_value *values;
    struct row_value *spare; /* As long as the longest list. */
    /* Each post's number of topics, and then those. Its `other` is where they start here. */
    uint32_t *topics;
    struct scratch scratch;
};

struct row_list {
    struct row_value *values;
    size_t count;
};

/* A counting sort: time O(rows + accounts of the part). Free `rows` even after a failure. */
enum status part_rows_read(struct part_rows *rows, const struct build_plan *plan,
                           struct build_part part, struct error *err);

static inline void part_rows_free(struct part_rows *rows) {
    scratch_release(&rows->scratch);
}

/* An owner's rows, ascending by `other`. Ties are in no certain order. */
struct row_list part_rows_sorted(struct part_rows *rows, enum build_table table, node_id owner);

void part_rows_sort(struct part_rows *rows, struct row_list list);
