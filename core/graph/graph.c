#include "core/graph/draft.h"

struct graph *graph_create(uint64_t hash_seed) {
    struct graph *graph = mem_zeroed(1, sizeof *graph);
    pthread_mutex_init(&graph->lock, NULL);
    dictionary_init(&graph->heap, &graph->accounts, &graph->draft.accounts, hash_seed);
    dictionary_init(&graph->heap, &graph->topics, &graph->draft.topics, hash_seed);
    dictionary_init(&graph->heap, &graph->labels, &graph->draft.labels, hash_seed);
    graph_publish(graph);
    return graph;
}

static void retire_column(struct graph *graph, enum column_name name) {
    struct column *column = &graph->draft.columns[name];
    for (node_id node = 0; node < column->shelf_count * COLUMN_SHELF_CELLS; node++) {
        const union cell *cell = column_cell(column, node);
        if (name == COLUMN_ACCOUNTS) {
            heap_retire(&graph->heap, cell->account.profile);
        } else {
            list_retire(&graph->heap, cell->list);
        }
    }
    column_retire(&graph->heap, column);
}

void graph_destroy(struct graph *graph) {
    if (graph == NULL) return;
    snapshot_release(graph->published);
    heap_collect(&graph->heap);
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++)
        retire_column(graph, name);
    dictionary_retire(&graph->heap, &graph->accounts);
    dictionary_retire(&graph->heap, &graph->topics);
    dictionary_retire(&graph->heap, &graph->labels);
    free(graph->topic_places);
    pthread_mutex_destroy(&graph->lock);
    free(graph);
}

const struct snapshot *graph_acquire(struct graph *graph) {
    pthread_mutex_lock(&graph->lock);
    const struct snapshot *snapshot = snapshot_retain(graph->published);
    pthread_mutex_unlock(&graph->lock);
    return snapshot;
}

const struct snapshot *graph_draft(struct graph *graph) {
    graph->draft.node_count = graph->draft.accounts.count;
    return &graph->draft;
}

void graph_publish(struct graph *graph) {
    graph->draft.node_count = graph->draft.accounts.count;
    const struct snapshot *next = &heap_freeze(&graph->heap, &graph->draft)->snapshot;
    pthread_mutex_lock(&graph->lock);
    const struct snapshot *previous = graph->published;
    graph->published = next;
    pthread_mutex_unlock(&graph->lock);
    snapshot_release(previous);
    graph_collect(graph);
}

void graph_collect(struct graph *graph) {
    heap_collect(&graph->heap);
}

uint64_t graph_oldest_version(const struct graph *graph) {
    const struct version *version = graph->heap.newest;
    while (version->older) version = version->older;
    return version->snapshot.version;
}

struct event_counts graph_ingest(struct graph *graph, const struct event_batch *events,
                                 struct profile_rules rules) {
    struct change_batch changes = {0};
    graph_resolve(graph, events, rules, &changes);
    struct event_counts counts = graph_apply(graph, &changes);
    graph_publish(graph);
    change_batch_free(&changes);
    return counts;
}
