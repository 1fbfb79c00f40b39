#include "core/graph/attributes.h"

#include "core/graph/edit_queue.h"

bool draft_set_attributes(struct graph *graph, struct edit_queue *holders, node_id node,
                          struct id_block attributes) {
    uint32_t known = graph->draft.attribute_sets.count;
    uint32_t set = EMPTY_ATTRIBUTE_SET;
    if (attributes.count) {
        struct text bytes = {(const char *)attributes.ids, attributes.count * sizeof(uint32_t)};
        set = dictionary_intern(&graph->heap, &graph->attribute_sets, bytes);
    }
    for (uint32_t i = 0; set == known && i < attributes.count; i++) {
        struct list_edit edit = {.owner = attributes.ids[i], .id = set, .present = true};
        draft_edit_list(graph, COLUMN_SETS_WITH, &edit, 1);
    }
    uint32_t old = snapshot_attribute_set(&graph->draft, node);
    if (set == old) return false;
    if (old != EMPTY_ATTRIBUTE_SET) edit_queue_add(holders, old, node, false, 0);
    if (set != EMPTY_ATTRIBUTE_SET) edit_queue_add(holders, set, node, true, 0);
    draft_cell(graph, COLUMN_ACCOUNTS, node)->account.attribute_set = set;
    return true;
}

static bool pattern_clears(const struct dictionary *tags, uint32_t pattern, uint32_t attribute) {
    if (pattern == attribute) return true;
    struct text prefix = dictionary_name(tags, pattern);
    if (prefix.data[--prefix.length] != '*') return false;
    struct text name = dictionary_name(tags, attribute);
    return name.length >= prefix.length && memcmp(name.data, prefix.data, prefix.length) == 0;
}

bool draft_change_attributes(struct graph *graph, struct edit_queue *holders,
                             const struct change_batch *batch, const struct change *change) {
    const struct snapshot *draft = &graph->draft;
    if (change->item_count == 0) return false;
    const uint32_t *items = batch->items + change->first_item;
    uint32_t cleared = (uint32_t)MIN(change->count, change->item_count);
    struct id_block old = attribute_set_members(draft, snapshot_attribute_set(draft, change->user));
    uint32_t ids[2 * EVENT_MAX_ATTRIBUTES];
    uint32_t count = 0;
    for (uint32_t i = 0; i < old.count; i++) {
        uint32_t at = 0;
        while (at < cleared && !pattern_clears(&draft->tags, items[at], old.ids[i])) at++;
        if (at == cleared) ids[count++] = old.ids[i];
    }
    if (change->item_count - cleared > EVENT_MAX_ATTRIBUTES) return false;
    for (uint32_t at = cleared; at < change->item_count; at++) ids[count++] = items[at];
    count = (uint32_t)sort_unique_u32(ids, count);
    if (count > EVENT_MAX_ATTRIBUTES) {
        return draft_overflow(graph, change->user, "attributes", EVENT_MAX_ATTRIBUTES);
    }
    return draft_set_attributes(graph, holders, change->user, (struct id_block){ids, count});
}
