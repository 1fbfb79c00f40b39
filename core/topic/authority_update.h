/* Authority carried from one snapshot to another by their difference. */
#pragma once

#include "core/topic/authority.h"

/* Start from {0}. */
struct id_array {
    uint32_t *ids;
    size_t count;
    size_t capacity;
};

static inline void id_array_add(struct id_array *array, uint32_t id) {
    MEM_RESERVE(array->ids, array->capacity, array->count + 1);
    array->ids[array->count++] = id;
}

/* What an update found, for those whose results depend on it. */
struct authority_changes {
    /* Set by the caller: the topics whose authority matters, and whether a label matters whatever
     * topics it gains or loses, as it does when topics can be similar. */
    struct topic_set watched;
    bool any_label;

    bool everything;  /* So much changed that all was counted anew, and the rest is not set. */
    uint64_t follows; /* Added or removed. */
    uint64_t labels;  /* Changed, on follows that stayed. */
    /* Ascending. `users` has an account once for each of its follows that came, went or changed in
     * a way that matters; `targets` has the accounts whose authority on a watched topic changed. */
    struct id_array users;
    struct id_array targets;
};

void authority_changes_free(struct authority_changes *changes);

/* `old` is the authority of `before`. The two snapshots share pages, and either may be the newer.
 * Time and memory are in proportion to the follows that came or went, plus those of accounts whose
 * set of topics or explicit labels changed; a post on known topics costs nothing. A change to much
 * of the graph, or a NULL `before`, is counted anew. `changes` may be NULL. */
enum status authority_update(const struct authority *old, const struct snapshot *before,
                             const struct snapshot *after, const struct control *control,
                             struct authority_changes *changes, const struct authority **out,
                             struct error *err);
