#include "core/graph/draft.h"

struct graph *graph_create(uint64_t hash_seed) {
    struct graph *graph = mem_zeroed(1, sizeof *graph);
    pthread_mutex_init(&graph->lock, NULL);
    graph->pack_from = GRAPH_PACK_FROM;
    struct snapshot *draft = &graph->draft;
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        dictionary_init(&graph->heap, &graph->names[kind],
                        (struct dictionary *)snapshot_names(draft, kind), hash_seed);
    }
    dictionary_init(&graph->heap, &graph->labels, &draft->labels, hash_seed);
    dictionary_init(&graph->heap, &graph->attribute_sets, &draft->attribute_sets, hash_seed);
    graph->labels.holds_ids = graph->attribute_sets.holds_ids = true;
    dictionary_intern(&graph->heap, &graph->attribute_sets, text_of("")); /* The empty set is 0. */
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
    for (enum name_kind kind = 0; kind < NAME_KIND_COUNT; kind++) {
        dictionary_retire(&graph->heap, &graph->names[kind]);
    }
    dictionary_retire(&graph->heap, &graph->labels);
    dictionary_retire(&graph->heap, &graph->attribute_sets);
    heap_retire(&graph->heap, graph->draft.recent_follows.entries);
    heap_retire(&graph->heap, graph->draft.recent_posts.entries);
    free(graph->topic_positions);
    free(graph->topic_sightings);
    free(graph->active_bits);
    free(graph->reclaimed.hashes);
    renumbering_free(&graph->draft.serials);
    pthread_mutex_destroy(&graph->lock);
    free(graph);
}

const struct snapshot *graph_acquire(struct graph *graph) {
    pthread_mutex_lock(&graph->lock);
    const struct snapshot *snapshot = snapshot_retain(graph->published);
    pthread_mutex_unlock(&graph->lock);
    return snapshot;
}

void graph_observe(struct graph *graph, const struct graph_observer *observer) {
    graph->observer = observer ? *observer : (struct graph_observer){0};
}

void graph_pack_from(struct graph *graph, uint64_t follows) {
    graph->pack_from = follows;
}

const struct snapshot *graph_draft(struct graph *graph) {
    graph->draft.node_count = graph->draft.accounts.count;
    return &graph->draft;
}

struct graph_overflow graph_take_overflow(struct graph *graph) {
    struct graph_overflow overflow = graph->overflow;
    graph->overflow = (struct graph_overflow){0};
    return overflow;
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
