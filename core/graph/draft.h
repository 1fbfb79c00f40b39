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
    pthread_mutex_t lock; /* Makes reading `published` and retaining it one step. */
    const struct snapshot *published;
};

static inline union cell *draft_cell(struct graph *graph, enum column_name name, node_id node) {
    return column_edit(&graph->heap, &graph->draft.columns[name], node);
}

/* The same relation, read backwards. */
static inline enum column_name relation_reverse(enum column_name relation) {
    return (enum column_name)(relation ^ 1);
}

/* These change both directions of a relation, and return whether there was anything to change. */
bool draft_link(struct graph *graph, enum column_name relation, node_id from, node_id to);
bool draft_unlink(struct graph *graph, enum column_name relation, node_id from, node_id to);

/* Empties the node's list, and takes the node out of its members' reverse lists. The caller retires
 * the list that is returned. */
struct id_list draft_detach(struct graph *graph, enum column_name relation, node_id node);

/* NO_ID clears the label. Returns whether it changed. */
bool draft_set_label(struct graph *graph, node_id user, node_id target, uint32_t label);

/* The label made of these topics, which ascend; NO_ID for none. */
uint32_t draft_label(struct graph *graph, struct topic_set topics);

void draft_set_state(struct graph *graph, node_id node, enum account_state state);
