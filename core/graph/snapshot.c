#include "core/graph/snapshot.h"

#include "core/graph/heap.h"

struct snapshot *snapshot_create_detached(void) {
    struct version *version = mem_zeroed(1, sizeof *version);
    return &version->snapshot;
}

const struct snapshot *snapshot_retain(const struct snapshot *snapshot) {
    struct version *version = (struct version *)snapshot;
    if (version) atomic_fetch_add_explicit(&version->references, 1, memory_order_relaxed);
    return snapshot;
}

void snapshot_release(const struct snapshot *snapshot) {
    struct version *version = (struct version *)snapshot;
    if (version) atomic_fetch_sub_explicit(&version->references, 1, memory_order_release);
}

node_id snapshot_find_account(const struct snapshot *snapshot, struct text name) {
    node_id node = dictionary_find(&snapshot->accounts, name);
    return snapshot_is_active(snapshot, node) ? node : NO_ID;
}

struct topic_set snapshot_label_topics(const struct snapshot *snapshot, uint32_t label) {
    if (label == NO_ID) return (struct topic_set){0};
    struct text bytes = dictionary_name(&snapshot->labels, label);
    return (struct topic_set){(const topic_id *)bytes.data,
                              (uint32_t)(bytes.length / sizeof(topic_id))};
}

struct topic_set snapshot_explicit_label(const struct snapshot *snapshot, node_id user,
                                         node_id target) {
    return snapshot_label_topics(snapshot, id_map_find(snapshot_labels(snapshot, user), target));
}

static const struct column_shelf *shelf_of(const struct column *column, uint64_t node) {
    uint64_t index = node / COLUMN_SHELF_CELLS;
    return index < column->shelf_count ? column->shelves[index] : NULL;
}

/* The columns, among `column_bits`, whose shelf or page at `node` is not shared. */
static unsigned unshared(const struct column *before, const struct column *after,
                         unsigned column_bits, node_id node, bool by_page) {
    unsigned found = 0;
    for (; column_bits; column_bits &= column_bits - 1) {
        int name = __builtin_ctz(column_bits);
        bool same = by_page ? column_page(&before[name], node) == column_page(&after[name], node)
                            : shelf_of(&before[name], node) == shelf_of(&after[name], node);
        if (!same) found |= COLUMN_BIT(name);
    }
    return found;
}

static bool cell_differs(const struct column *before, const struct column *after,
                         unsigned column_bits, node_id node) {
    for (; column_bits; column_bits &= column_bits - 1) {
        int name = __builtin_ctz(column_bits);
        /* A list's three members cover the whole of either kind of cell. */
        struct id_list was = column_cell(&before[name], node)->list;
        struct id_list now = column_cell(&after[name], node)->list;
        if (was.data != now.data || was.count != now.count || was.span_count != now.span_count) {
            return true;
        }
    }
    return false;
}

node_id snapshot_next_change(const struct snapshot *before, const struct snapshot *after,
                             unsigned column_bits, node_id from) {
    static const struct column no_columns[SNAPSHOT_COLUMN_COUNT] = {0};
    const struct column *old = before ? before->columns : no_columns;
    uint32_t end = MAX(before ? before->node_count : 0, after->node_count);
    if (after->mapped || (before && before->mapped))
        return before != after && from < end ? from : NO_ID;
    for (node_id node = from; node < end;) {
        unsigned shelves = unshared(old, after->columns, column_bits, node, false);
        unsigned pages = unshared(old, after->columns, shelves, node, true);
        node_id stop = (node | (shelves ? COLUMN_PAGE_CELLS - 1 : COLUMN_SHELF_CELLS - 1)) + 1;
        for (; pages && node < stop; node++) {
            if (cell_differs(old, after->columns, pages, node)) return node;
        }
        node = stop;
    }
    return NO_ID;
}

node_id snapshot_next_labelled(const struct snapshot *snapshot, node_id from) {
    if (snapshot->mapped == NULL)
        return snapshot_next_change(NULL, snapshot, COLUMN_BIT(COLUMN_LABELS), from);
    struct mapped_table table = snapshot->columns[COLUMN_LABELS].mapped;
    uint32_t row = from % MAPPED_SHELF_ROWS;
    for (uint32_t index = from / MAPPED_SHELF_ROWS; index < table.shelf_count; index++, row = 0) {
        const struct mapped_shelf *shelf = &table.shelves[index];
        for (; row < shelf->row_count; row++) {
            if (shelf->starts[row + 1] > shelf->starts[row]) return index * MAPPED_SHELF_ROWS + row;
        }
    }
    return NO_ID;
}

bool snapshot_page_changed(const struct snapshot *snapshot, unsigned column_bits, node_id node,
                           uint64_t version) {
    if (snapshot->mapped) return true;
    for (; column_bits; column_bits &= column_bits - 1) {
        const struct column_page *page =
            column_page(&snapshot->columns[__builtin_ctz(column_bits)], node);
        if (page != &column_empty_page && header_birth(heap_header(page)) > version) return true;
    }
    return false;
}
