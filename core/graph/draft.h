/* The inside of struct graph, and the edits that keep its columns in step; private to core/graph.
 */
#pragma once

#include <pthread.h>

#include "core/graph/activity.h"
#include "core/graph/column_edit.h"
#include "core/graph/contacts.h"
#include "core/graph/dictionary_edit.h"
#include "core/graph/graph.h"
#include "core/graph/list_edit.h"
#include "core/graph/relation.h"

struct graph {
    struct heap heap;
    struct snapshot draft;
    struct dictionary_builder names[NAME_KIND_COUNT];
    struct dictionary_builder labels;
    struct dictionary_builder attribute_sets;
    uint32_t *topic_positions; /* By topic: where in its batch it was last put; may be stale. */
    size_t topic_position_count;
    struct topic_sighting {
        uint32_t hash;
        node_id user;
    } *topic_sightings; /* Of topics that await a second poster, by hash. NULL until needed. */
    /* A bit for each account: whether it is active. Unlike their cells, these stay in the cache. */
    uint64_t *active_bits;
    size_t active_words;
    uint64_t earliest_deferred; /* No logged follow that has yet to be counted is earlier. */
    uint32_t latest_first_seen; /* No account was first seen later. */
    struct {
        uint64_t *hashes;
        size_t count;
        size_t capacity;
    } reclaimed;
    uint64_t pack_from; /* Spans are written packed while there are this many follows. */
    struct graph_observer observer;
    struct graph_overflow overflow;
    pthread_mutex_t lock; /* Makes reading `published` and retaining it one step. */
    const struct snapshot *published;
};

static inline struct column_page *draft_page(struct graph *graph, enum column_name name,
                                             node_id node, uint32_t time_bytes) {
    return column_edit(&graph->heap, &graph->draft.columns[name], node, time_bytes);
}

static inline union cell *draft_cell(struct graph *graph, enum column_name name, node_id node) {
    return &draft_page(graph, name, node, 0)->cells[node % COLUMN_PAGE_CELLS];
}

enum { RECORD_WORDS = 4 };

/* The words in each entry of its lists. */
static inline uint32_t column_stride(enum column_name name) {
    if (name >= COLUMN_FIRST_RECORDS) return RECORD_WORDS;
    return name == COLUMN_LABELS ? 2 : 1;
}

static inline struct list_layout draft_layout(const struct graph *graph, enum column_name name) {
    uint32_t stride = column_stride(name);
    return (struct list_layout){stride,
                                stride == 1 && graph->draft.follow_count >= graph->pack_from};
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

static inline enum account_state draft_state(const struct graph *graph, node_id node) {
    if (node / 64 < graph->active_words && graph->active_bits[node / 64] >> node % 64 & 1)
        return ACCOUNT_ACTIVE;
    return (enum account_state)snapshot_account(&graph->draft, node).state;
}

void draft_set_state(struct graph *graph, node_id node, enum account_state state);

/* In attributes.c. Both return whether the account's set changed, and queue on `holders` the edits
 * that COLUMN_SET_HOLDERS then needs. A change that would pass the limit does nothing. */
struct edit_queue;
bool draft_set_attributes(struct graph *graph, struct edit_queue *holders, node_id node,
                          struct id_block attributes);
bool draft_change_attributes(struct graph *graph, struct edit_queue *holders,
                             const struct change_batch *batch, const struct change *change);

/* In reclaim.c. Marks as deleted the accounts from `first` on whose names were reclaimed. */
void draft_delete_reclaimed(struct graph *graph, node_id first);

/* In contacts.c. */

/* Replaces the node's contacts or holds with a copy of these. */
void draft_set_records(struct graph *graph, enum column_name column, node_id node,
                       const void *entries, uint32_t count);
/* Adds to the entry for the same account, or replaces it. Returns whether there was none. */
bool draft_add_contact(struct graph *graph, enum column_name column, node_id node,
                       struct contact contact, bool replaces);
/* The index of the surface with that tag, new if need be. */
uint8_t draft_surface(struct graph *graph, uint32_t tag);
/* Counts a new follow as accepted, if it came soon after a showing. */
void draft_accept_impression(struct graph *graph, node_id user, node_id target, uint32_t time);
/* For a hide or an unhide. Returns whether the holds changed. */
bool draft_change_hold(struct graph *graph, const struct change *change);

/* In activity.c. */

void draft_advance_clock(struct graph *graph, node_id node, uint32_t time);
void draft_count_made(struct graph *graph, node_id user, uint32_t time);
void draft_count_gained(struct graph *graph, node_id target, uint32_t time);
/* Returns whether the caller is to count it as gained. One far ahead of the clock is counted later,
 * from the log. */
bool draft_log_follow(struct graph *graph, node_id user, node_id target, uint32_t time,
                      bool counted_before);
void draft_log(struct graph *graph, struct recent_log *log, struct recent_entry entry);
void draft_set_first_seen(struct graph *graph, node_id node, uint32_t time);
void draft_set_counts(struct graph *graph, node_id node, struct gained_counts gained,
                      struct made_counts made);
/* From counts that are each as of their own last time. */
void draft_set_activity(struct graph *graph, node_id node, const struct activity *activity);

/* Notes an event that would take its user past a limit. Returns false, as "not applied". */
static inline bool draft_overflow(struct graph *graph, node_id user, const char *what,
                                  uint32_t limit) {
    graph->overflow = (struct graph_overflow){graph->overflow.count + 1, user, what, limit};
    return false;
}
