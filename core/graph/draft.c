#include "core/graph/draft.h"

/* The cell is written only after a change, so that an event without effect copies nothing. */
bool draft_edit_list(struct graph *graph, enum column_name name, struct list_edit *edits,
                     size_t count) {
    struct id_list list = snapshot_list(&graph->draft, name, edits->owner);
    uint32_t count_before = list.count;
    if (!list_merge(&graph->heap, &list, draft_layout(graph, name), edits, count)) return false;
    draft_cell(graph, name, edits->owner)->list = list;
    if (name == COLUMN_FOLLOWING) graph->draft.follow_count += (uint64_t)list.count - count_before;
    return true;
}

bool draft_relate(struct graph *graph, enum column_name relation, node_id from, node_id to,
                  bool present) {
    struct list_edit forward = {.owner = from, .id = to, .present = present};
    struct list_edit backward = {.owner = to, .id = from, .present = present};
    return draft_edit_list(graph, relation, &forward, 1) &&
           draft_edit_list(graph, relation_table[relation].reverse, &backward, 1);
}

bool draft_set_label(struct graph *graph, node_id user, node_id target, uint32_t label) {
    if (label == NO_ID && snapshot_labels(&graph->draft, user).pairs.count == 0) return false;
    struct list_edit edit = {
        .owner = user, .id = target, .value = label, .present = label != NO_ID};
    return draft_edit_list(graph, COLUMN_LABELS, &edit, 1);
}

uint32_t draft_label(struct graph *graph, struct topic_set topics) {
    if (topics.count == 0) return NO_ID;
    struct text bytes = {(const char *)topics.ids, topics.count * sizeof *topics.ids};
    return dictionary_intern(&graph->heap, &graph->labels, bytes);
}

void draft_set_state(struct graph *graph, node_id node, enum account_state state) {
    struct account_cell *account = &draft_cell(graph, COLUMN_ACCOUNTS, node)->account;
    uint32_t old = account->life % ACCOUNT_STATE_BOUND;
    graph->draft.account_count -= old == ACCOUNT_ACTIVE;
    graph->draft.account_count += state == ACCOUNT_ACTIVE;
    account->life = account->life - old + state;
    size_t known = graph->active_words;
    MEM_RESERVE(graph->active_bits, graph->active_words, (size_t)node / 64 + 1);
    memset(graph->active_bits + known, 0, (graph->active_words - known) * sizeof(uint64_t));
    uint64_t bit = UINT64_C(1) << node % 64;
    graph->active_bits[node / 64] =
        (graph->active_bits[node / 64] & ~bit) | (state == ACCOUNT_ACTIVE ? bit : 0);
}
