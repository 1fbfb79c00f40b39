/* The published communities, for the rest of the daemon. Threads: any. */
#pragma once

#include "core/community/method.h"
#include "core/graph/id_list.h"

struct app;
struct snapshot;

/* The latest result of each method. It never changes, and may be older than the graph. */
struct communities;

/* A reference for shared_release(), or NULL while nothing has been computed. The functions below
 * accept NULL. */
const struct communities *communities_acquire(struct app *app);

/* The id that the next new community will get. Read it after communities_acquire(). */
uint64_t communities_next_id(struct app *app);

/* The id that replies show, which is never 0. 0 when the account has no community. */
uint64_t communities_id(const struct communities *communities, enum community_method method,
                        const struct snapshot *snapshot, node_id node);

/* A method's result in the form that suits a kernel. It lasts as long as the reference. */
struct membership {
    const uint32_t *of_node; /* Below community_count, or NO_ID. */
    uint32_t node_count;     /* Later accounts have no community yet. */
    uint32_t community_count;
    uint64_t seq;
};

/* All zeros while the method has no result. */
struct membership communities_membership(const struct communities *communities,
                                         enum community_method method);
