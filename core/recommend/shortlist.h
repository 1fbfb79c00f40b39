/* The first stage of `best`: the few accounts that are worth describing to the blend. */
#pragma once

#include "core/base/sparse_tally.h"
#include "core/recommend/query.h"
#include "core/recommend/signals.h"

enum { SHORTLIST_CAPACITY = 272 }; /* More than the sources' quotas together. */

/* Reused from query to query by one thread at a time. Start from {0}. */
struct shortlist {
    bool ignores_time; /* Set by the owner: signals and activity are then left out. */
    struct query *query;
    struct neighbourhood near;
    struct signals signals;
    float *promises; /* By neighbour: the cheap score by which they are shortlisted. */
    /* TR's scores, until the list has been described. It is then free for other work. */
    struct sparse_tally tally;
    struct numbering topics; /* Working memory for describing. */
    uint32_t count;
    /* The query allows each, and none is a suspect. Those with the strongest ties come first. */
    node_id nodes[SHORTLIST_CAPACITY];
};

/* The query must outlast the list's use. The work is bounded, whatever the graph. */
void shortlist_draw(struct shortlist *list, struct query *query);
void shortlist_free(struct shortlist *list);

/* False for a suspect. False too for a member of an insular group, which may be a ring of fakes,
 * unless the user is in one, interacts with it or follows one of its followers. The node is below
 * the snapshot's node_count. */
bool shortlist_is_credible(const struct shortlist *list, node_id node);

/* The node's place in the list, or NO_ID. */
uint32_t shortlist_find(const struct shortlist *list, node_id node);
