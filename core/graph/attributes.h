/* Attributes of accounts, such as "bot" or "lang:da". Threads: any.
 *
 * Accounts with the same attributes share one interned *set*. An account's cell holds the id of
 * its set, each set lists its holders, and each attribute lists its sets. So an account costs 4
 * bytes however many attributes it has, and a filter is decided once for each set. The ids of sets
 * last only as long as the process. */
#pragma once

#include "core/base/sort.h"
#include "core/graph/snapshot.h"

/* The set of an account without attributes. Its holders are not listed. */
enum { EMPTY_ATTRIBUTE_SET = 0 };

/* An id in snapshot->tags, or NO_ID. No set holds NO_ID, and it has no sets. */
static inline uint32_t snapshot_find_attribute(const struct snapshot *snapshot, struct text name) {
    return dictionary_find(&snapshot->tags, name);
}

/* Below snapshot->attribute_sets.count. */
static inline uint32_t snapshot_attribute_set(const struct snapshot *snapshot, node_id node) {
    return snapshot_account(snapshot, node).attribute_set;
}

/* Ascending by id. */
static inline struct id_block attribute_set_members(const struct snapshot *snapshot, uint32_t set) {
    struct text bytes = dictionary_name(&snapshot->attribute_sets, set);
    return (struct id_block){(const uint32_t *)bytes.data,
                             (uint32_t)(bytes.length / sizeof(uint32_t))};
}

static inline bool attribute_set_has(const struct snapshot *snapshot, uint32_t set,
                                     uint32_t attribute) {
    struct id_block members = attribute_set_members(snapshot, set);
    uint32_t at = lower_bound_u32(members.ids, members.count, 1, attribute);
    return at < members.count && members.ids[at] == attribute;
}

static inline bool snapshot_has_attribute(const struct snapshot *snapshot, node_id node,
                                          uint32_t attribute) {
    return attribute_set_has(snapshot, snapshot_attribute_set(snapshot, node), attribute);
}

/* The sets that hold the attribute. Some may have no holders left. */
static inline struct id_list snapshot_sets_with(const struct snapshot *snapshot,
                                                uint32_t attribute) {
    return snapshot_list(snapshot, COLUMN_SETS_WITH, attribute);
}

/* The accounts, active or not, that have exactly that set. */
static inline struct id_list snapshot_set_holders(const struct snapshot *snapshot, uint32_t set) {
    return snapshot_list(snapshot, COLUMN_SET_HOLDERS, set);
}
