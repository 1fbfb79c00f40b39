#include "core/graph/draft.h"
#include "core/graph/profile_edit.h"

static void relocate_cell(struct graph *graph, enum column_name name, uint32_t id) {
    union cell *cell = draft_cell(graph, name, id);
    if (name != COLUMN_ACCOUNTS) {
        list_relocate(&graph->heap, &cell->list, column_stride(name));
    } else if (cell->account.profile) {
        const struct profile *old = cell->account.profile;
        cell->account.profile = heap_replace(&graph->heap, old, profile_bytes(old->count));
    }
}

void graph_relocate(struct graph *graph, uint32_t first, uint32_t end) {
    for (enum column_name name = 0; name < COLUMN_COUNT; name++) {
        for (uint32_t id = first; id < end; id++) {
            bool exists = column_page(&graph->draft.columns[name], id) != &column_empty_page;
            if (exists) relocate_cell(graph, name, id);
        }
    }
}
