#include "core/rank/stats.h"

/* A batch of 64 sources costs several passes over the follows, so a large graph gets just one. */
enum { PATH_SOURCES = 256, LARGE_GRAPH_PATH_SOURCES = 64, LARGE_GRAPH_FOLLOWS = 10 * 1000 * 1000 };

static uint32_t count_common(struct id_block following, struct id_list followers) {
    uint32_t common = 0;
    uint32_t at = 0;
    ID_LIST_FOREACH(follower, followers) {
        while (at < following.count && following.ids[at] < follower) at++;
        if (at == following.count) break;
        common += following.ids[at] == follower;
    }
    return common;
}

static double reciprocity(const struct snapshot *snapshot, const struct adjacency *following,
                          const struct control *control) {
    uint64_t returned = 0;
    for (node_id node = 0; node < snapshot->node_count && !control_cancelled(control); node++) {
        id_list_prefetch(snapshot_followers(snapshot, node + ADJACENCY_PREFETCH_AHEAD));
        returned +=
            count_common(adjacency_row(following, node), snapshot_followers(snapshot, node));
    }
    return returned ? (double)returned / (double)snapshot->follow_count : 0;
}

/* Reads counts[degree], and reuses the array's front for the degrees that occur. */
static void summarise_degrees(struct degree_count *counts, uint32_t accounts, struct degrees *out) {
    uint32_t distinct = 0;
    uint64_t below = 0;
    for (uint32_t degree = 0; degree <= out->max; degree++) {
        uint32_t count = counts[degree].accounts;
        if (count == 0) continue;
        uint32_t bin = degree ? 32 - (uint32_t)__builtin_clz(degree) : 0;
        out->bins[bin] += count;
        out->bin_count = bin + 1;
        if (2 * below < accounts) out->median = degree;
        below += count;
        if (degree > 0) counts[distinct++] = (struct degree_count){degree, count};
    }
    out->fit = power_law_fit(counts, distinct);
}

static enum status count_degrees(const struct snapshot *snapshot, enum column_name column,
                                 struct scratch *memory, struct degrees *out, struct error *err) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        out->max = MAX(out->max, snapshot_list(snapshot, column, node).count);
    }
    struct degree_count *counts = SCRATCH_NEW(memory, struct degree_count, (size_t)out->max + 1);
    TRY(scratch_status(memory, err));
    for (node_id node = 0; node < snapshot->node_count; node++) {
        uint32_t degree = snapshot_list(snapshot, column, node).count;
        counts[degree].accounts += snapshot_is_active(snapshot, node);
    }
    summarise_degrees(counts, snapshot->account_count, out);
    return STATUS_OK;
}

static enum status measure(const struct snapshot *snapshot, const struct control *control,
                           struct scratch *memory, struct graph_stats *stats, struct error *err) {
    struct adjacency following;
    TRY(adjacency_pack(snapshot, COLUMN_FOLLOWING, control, memory, &following, err));
    stats->reciprocity = reciprocity(snapshot, &following, control);
    TRY(count_degrees(snapshot, COLUMN_FOLLOWERS, memory, &stats->in, err));
    TRY(count_degrees(snapshot, COLUMN_FOLLOWING, memory, &stats->out, err));
    TRY(components_find(snapshot, &following, control, &stats->components, err));
    bool large = snapshot->follow_count + snapshot->node_count > LARGE_GRAPH_FOLLOWS;
    struct rng rng = {1};
    return paths_sample(&following, large ? LARGE_GRAPH_PATH_SOURCES : PATH_SOURCES, &rng, control,
                        &stats->paths, err);
}

enum status stats_compute(const struct snapshot *snapshot, const struct control *control,
                          struct graph_stats *out, struct error *err) {
    struct scratch memory = {0};
    struct graph_stats stats = {.accounts = snapshot->account_count,
                                .follows = snapshot->follow_count};
    enum status st = measure(snapshot, control, &memory, &stats, err);
    scratch_release(&memory);
    if (st == STATUS_OK) *out = stats;
    return st;
}
