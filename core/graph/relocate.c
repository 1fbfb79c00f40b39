#include "core/graph/draft.h"
#include "core/graph/profile_edit.h"

/* Returns the bytes copied. */
static uint64_t relocate_cell(struct graph *graph, enum column_name name, uint32_t id) {
    if (column_page(&graph->draft.columns[name], id) == &column_empty_page) return 0;
    union cell *cell = draft_cell(graph, name, id);
    if (name != COLUMN_ACCOUNTS) {
        list_rewrite(&graph->heap, &cell->list, draft_layout(graph, name), NULL);
        return sizeof *cell + sizeof(uint32_t) * cell->list.count * column_stride(name);
    }
    const struct profile *old = cell->account.profile;
    size_t bytes = old ? profile_bytes(old->count) : 0;
    if (old) cell->account.profile = heap_replace(&graph->heap, old, bytes);
    return sizeof *cell + bytes;
}

uint64_t graph_relocate(struct graph *graph, uint32_t *next, uint64_t bytes) {
    const struct snapshot *shown = graph->published;
    const struct snapshot *draft = &graph->draft;
    uint32_t end = draft->attribute_sets.count;
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        uint32_t count = snapshot_names(draft, kind)->count;
        if (count != snapshot_names(shown, kind)->count) return 0;
        end = MAX(end, count);
    }
    for (uint64_t copied = 0; *next < end && copied < bytes; ++*next) {
        for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
            copied += relocate_cell(graph, name, *next);
        }
    }
    if (*next >= end) *next = NO_ID;
    graph_publish(graph);
    return graph->published->version;
}
