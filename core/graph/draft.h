/* The inside of struct graph, and the edits that keep its columns in step; private to core/graph.
 */
#pragma once

#include <pthread.h>

#include "core/graph/column_edit.h"
#include "core/graph/dictionary_edit.h"
#include "core/graph/graph.h"
#include "core/graph/list_edit.h"

struct graph {
    struct heap heap;
    struct snapshot draft;
    struct dictionary_builder accounts;
    struct dictionary_builder topics;
    struct dictionary_builder labels;
    uint32_t *topic_places; /* By topic: where in its batch it was last put. Stale is harmless. */
    size_t topic_place_count;
    pthread_mutex_t lock; /* Makes reading `published` and retaining it one step. */
    const struct snapshot *published;
};

static inline union cell *draft_cell(struct graph *graph, enum column_name name, node_id node) {
    return column_edit(&graph->heap, &graph->draft.columns[name], node);
}

/* The words in each entry of its lists. */
static inline uint32_t column_stride(enum column_name name) {
    return name == COLUMN_LABELS ? 2 : 1;
}

/* The same relation, read backwards. */
static inline enum column_name relation_reverse(enum column_name relation) {
    return (enum column_name)(relation ^ 1);
}

/* As list_merge(), on the list of the edits' one owner. The reverse is the caller's to keep. */
bool draft_edit_list(struct graph *graph, enum column_name name, struct list_edit *edits,
                     size_t count);

/* Adds or removes a pair, in both directions. Returns whether that changed anything. */
bool draft_relate(struct graph *graph, enum column_name relation, node_id from, node_id to,
                  bool present);

/* NO_ID clears the label. Returns whether it changed. */
bool draft_set_label(struct graph *graph, node_id user, node_id target, uint32_t label);

/* The label made of these topics, which ascend; NO_ID for none. */
uint32_t draft_label(struct graph *graph, struct topic_set topics);

void draft_set_state(struct graph *graph, node_id node, enum account_state state);
