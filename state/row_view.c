#include "state/row_keys.h"

#include "state/row_record.h"
#include "state/row_table.h"

struct row_view {
    struct store *store;
    struct row_layers layers;
};

struct row_view *row_view_open(struct store *store) {
    struct row_view *view = mem_alloc(sizeof *view);
    *view = (struct row_view){store, row_table_copy(store->rows)};
    return view;
}

void row_view_close(struct row_view *view) {
    if (view) row_layers_free(&view->layers);
    free(view);
}

struct row_scan {
    const struct snapshot *snapshot;
    int64_t now_ms;
    enum status (*visit)(void *context, struct keyed_row row, struct error *err);
    void *context;
};

static enum status visit_row(void *context, struct text key, struct text value, struct error *err) {
    const struct row_scan *scan = context;
    struct row_record record;
    if (!row_record_decode(value, &record) || record.type == ROW_TOMBSTONE ||
        row_record_lapsed(&record, scan->snapshot, scan->now_ms)) {
        return STATUS_OK;
    }
    node_id user = snapshot_node_of_serial(scan->snapshot, record.ends[0]);
    node_id target = snapshot_node_of_serial(scan->snapshot, record.ends[1]);
    if (MAX(user, target) >= scan->snapshot->node_count) return STATUS_OK;
    size_t skipped =
        key.data[0] == ROW_EDGE_KEY || key.data[0] == ROW_POST_KEY ? 1 : record.schema.length + 2;
    if (skipped > key.length) return STATUS_OK;
    struct keyed_row row = {.key = {key.data + skipped, key.length - skipped},
                            .type = record.type,
                            .user = user,
                            .target = target,
                            .reason = record.reason,
                            .version = record.version,
                            .schema = record.schema};
    return scan->visit(scan->context, row, err);
}

enum status row_view_scan(struct row_view *view, const struct snapshot *snapshot, int64_t now_ms,
                          enum status (*visit)(void *context, struct keyed_row row,
                                               struct error *err),
                          void *context, struct error *err) {
    static const char kinds[] = {ROW_EDGE_KEY, ROW_POST_KEY, ROW_SHARED_EDGE_KEY,
                                 ROW_SHARED_POST_KEY};
    struct row_scan rows = {snapshot, now_ms, visit, context};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct scan scan = {.family = FAMILY_ROWS, .prefix = {&kinds[i], 1}};
        TRY(view->store->rows->unmigrated
                ? database_scan(view->store, scan, visit_row, &rows, err)
                : row_layers_scan(&view->layers, scan.prefix, visit_row, &rows, err));
    }
    return STATUS_OK;
}
