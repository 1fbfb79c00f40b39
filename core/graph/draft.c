#include "core/graph/draft.h"

/* Each looks before it edits, so that an event without effect copies nothing. */
static bool add(struct graph *graph, enum column_name name, node_id owner, node_id id) {
    struct list_place place = list_locate(snapshot_list(&graph->draft, name, owner), 1, id);
    if (!place.found)
        list_insert(&graph->heap, &draft_cell(graph, name, owner)->list, 1, place, &id);
    return !place.found;
}

static bool discard(struct graph *graph, enum column_name name, node_id owner, node_id id) {
    uint32_t stride = name == COLUMN_LABELS ? 2 : 1;
    struct list_place place = list_locate(snapshot_list(&graph->draft, name, owner), stride, id);
    if (place.found)
        list_remove(&graph->heap, &draft_cell(graph, name, owner)->list, stride, place);
    return place.found;
}

static bool is_visible_follow(enum column_name relation) {
    return relation == COLUMN_FOLLOWING || relation == COLUMN_FOLLOWERS;
}

bool draft_link(struct graph *graph, enum column_name relation, node_id from, node_id to) {
    if (!add(graph, relation, from, to)) return false;
    add(graph, relation_reverse(relation), to, from);
    graph->draft.follow_count += is_visible_follow(relation);
    return true;
}

bool draft_unlink(struct graph *graph, enum column_name relation, node_id from, node_id to) {
    if (!discard(graph, relation, from, to)) return false;
    discard(graph, relation_reverse(relation), to, from);
    graph->draft.follow_count -= is_visible_follow(relation);
    return true;
}

struct id_list draft_detach(struct graph *graph, enum column_name relation, node_id node) {
    struct id_list list = snapshot_list(&graph->draft, relation, node);
    if (list.count == 0) return list;
    draft_cell(graph, relation, node)->list = (struct id_list){0};
    ID_LIST_FOREACH(other, list) discard(graph, relation_reverse(relation), other, node);
    if (is_visible_follow(relation)) graph->draft.follow_count -= list.count;
    return list;
}

bool draft_set_label(struct graph *graph, node_id user, node_id target, uint32_t label) {
    struct id_map labels = snapshot_labels(&graph->draft, user);
    if (labels.pairs.count == 0 && label == NO_ID) return false;
    if (id_map_find(labels, target) == label) return false;
    discard(graph, COLUMN_LABELS, user, target);
    if (label != NO_ID) {
        struct id_list *pairs = &draft_cell(graph, COLUMN_LABELS, user)->list;
        list_insert(&graph->heap, pairs, 2, list_locate(*pairs, 2, target),
                    (const uint32_t[]){target, label});
    }
    return true;
}

uint32_t draft_label(struct graph *graph, struct topic_set topics) {
    if (topics.count == 0) return NO_ID;
    struct text bytes = {(const char *)topics.ids, topics.count * sizeof *topics.ids};
    return dictionary_intern(&graph->heap, &graph->labels, bytes);
}

void draft_set_state(struct graph *graph, node_id node, enum account_state state) {
    struct account *account = &draft_cell(graph, COLUMN_ACCOUNTS, node)->account;
    graph->draft.account_count -= account->state == ACCOUNT_ACTIVE;
    graph->draft.account_count += state == ACCOUNT_ACTIVE;
    account->state = state;
}
