/* Numbers the accounts that a search reaches, from 0 in order of first sight. A hash table, so that
 * a search's memory follows its work and not the size of the graph. */
#pragma once

#include "core/graph/id_list.h"

struct slot_index {
    struct slot_cell {
        node_id node;
        uint32_t slot; /* NO_ID in an empty cell. */
    } * cells;
    uint32_t mask;
    unsigned shift;
    uint32_t count;
};

/* Makes room for `extra` more accounts. Call it before anything else. Start from {0}. */
void slot_index_reserve(struct slot_index *index, size_t extra);
void slot_index_free(struct slot_index *index);

/* The account's cell, or the empty one where it belongs. */
static inline struct slot_cell *slot_index_cell(const struct slot_index *index, node_id node) {
    uint32_t at = (node * 0x9e3779b1U) >> index->shift;
    while (index->cells[at].node != node && index->cells[at].slot != NO_ID) {
        at = (at + 1) & index->mask;
    }
    return &index->cells[at];
}

/* Fills an empty cell. */
static inline void slot_index_claim(struct slot_index *index, struct slot_cell *cell,
                                    node_id node) {
    *cell = (struct slot_cell){node, index->count++};
}
