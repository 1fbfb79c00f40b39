/* Fills a new graph from stored values, far faster than events would. Threads: the writer only.
 * Give all names, then the accounts, then finish. Ids must be below the number of names given. */
#pragma once

#include "core/base/control.h"
#include "core/graph/graph.h"

enum name_kind { NAME_ACCOUNT, NAME_TOPIC, NAME_KIND_COUNT };

static inline const struct dictionary *snapshot_names(const struct snapshot *snapshot,
                                                      enum name_kind kind) {
    return kind == NAME_ACCOUNT ? &snapshot->accounts : &snapshot->topics;
}

/* Gives the name the next id. False if it already has one. Also for replaying a journal. */
bool graph_restore_name(struct graph *graph, enum name_kind kind, struct text name);

void graph_restore_account(struct graph *graph, node_id node, enum account_state state,
                           uint32_t deletions);

/* Ids ascend in these three. `relation` is the first of a pair; its reverse is built at the end. */
void graph_restore_list(struct graph *graph, enum column_name relation, node_id node,
                        const node_id *ids, uint32_t count);
void graph_restore_label(struct graph *graph, node_id user, node_id target,
                         struct topic_set topics);
void graph_restore_profile(struct graph *graph, node_id node, uint64_t posts, int64_t latest_ms,
                           const struct change_topic *topics, uint32_t count);

/* Time O(V + E), and 4 bytes of extra memory a follow. */
enum status graph_restore_finish(struct graph *graph, struct event_counts events,
                                 uint64_t changed_seq, const struct control *control,
                                 struct error *err);
