/* Fills a new graph from stored values, far faster than events would. Threads: the writer only.
 * Give all names, then the accounts, then finish. Ids must be below the number of names given. */
#pragma once

#include "core/base/control.h"
#include "core/graph/contacts.h"
#include "core/graph/graph.h"

/* Gives the name the next id. False if it already has one. Also for replaying a journal. */
bool graph_restore_name(struct graph *graph, enum name_kind kind, struct text name);

void graph_restore_account(struct graph *graph, node_id node, enum account_state state,
                           uint32_t deletions);

/* Ids ascend in these three. `relation` is a stored one; its reverse is built at the end. */
void graph_restore_list(struct graph *graph, enum column_name relation, node_id node,
                        const node_id *ids, uint32_t count);
void graph_restore_label(struct graph *graph, node_id user, node_id target,
                         struct topic_set topics);
void graph_restore_profile(struct graph *graph, node_id node, uint64_t posts, int64_t latest_ms,
                           const struct weighted_topic *topics, uint32_t count);

void graph_restore_activity(struct graph *graph, node_id node, uint32_t first_seen,
                            struct gained_counts gained, struct made_counts made);
/* The ids ascend, and are at most EVENT_MAX_ATTRIBUTES. */
void graph_restore_attributes(struct graph *graph, node_id node, struct id_block attributes);
/* An array of struct hold for COLUMN_HOLDS, and otherwise of struct contact, in their order. */
void graph_restore_records(struct graph *graph, enum column_name column, node_id node,
                           const void *records, uint32_t count);
/* The logs are copied, and hold at most 2 * RECENT_KEPT entries each, none below its floor. */
void graph_restore_timeline(struct graph *graph, const struct event_clock *clock,
                            const struct feedback *feedback, struct recent_log follows,
                            struct recent_log posts);

/* Time O(V + E), and 4 bytes of extra memory a follow. */
enum status graph_restore_finish(struct graph *graph, struct event_counts events,
                                 uint64_t changed_seq, const struct control *control,
                                 struct error *err);
