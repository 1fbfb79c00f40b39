#include "core/rank/adjacency.h"

enum { PIECE = 4096 };

struct packing {
    const struct snapshot *snapshot;
    enum column_name column;
    struct adjacency adjacency;
};

static void copy_lists(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct packing *job = context;
    for (node_id node = (node_id)begin; node < end; node++) {
        id_list_prefetch(
            snapshot_list(job->snapshot, job->column, node + ADJACENCY_PREFETCH_AHEAD));
        id_list_copy(snapshot_list(job->snapshot, job->column, node),
                     job->adjacency.ids + job->adjacency.starts[node]);
    }
}

enum status adjacency_pack(const struct snapshot *snapshot, enum column_name column,
                           const struct control *control, struct scratch *memory,
                           struct adjacency *out, struct error *err) {
    uint32_t count = snapshot->node_count;
    uint64_t *starts = SCRATCH_NEW(memory, uint64_t, (size_t)count + 1);
    TRY(scratch_status(memory, err));
    for (node_id node = 0; node < count; node++) {
        starts[node + 1] = starts[node] + snapshot_list(snapshot, column, node).count;
    }
    struct packing job = {
        snapshot, column, {starts, SCRATCH_NEW(memory, node_id, starts[count]), count}};
    TRY(scratch_status(memory, err));
    parallel_for(control, count, PIECE, copy_lists, &job);
    TRY(control_status(control, err));
    *out = job.adjacency;
    return STATUS_OK;
}
