/* The first stage of `best`: the few accounts that are worth describing to the blend. */
#pragma once

#include "core/base/tally.h"
#include "core/recommend/query.h"
#include "core/recommend/signals.h"

enum { SHORTLIST_CAPACITY = 272 }; /* More than the sources' quotas together. */

/* Reused from query to query by one thread at a time. Start from {0}. */
struct shortlist {
    bool ignores_time; /* Set by the owner: signals and activity are then left out. */
    struct query *query;
    struct neighbourhood near;
    struct signals signals;
    const struct tally *tr; /* TR's scores. */
    struct ties promise;    /* The weight of each tie in shortlist_promise(). */
    uint32_t count;
    /* The query allows each, and none is a suspect. Those with the strongest ties come first. */
    node_id nodes[SHORTLIST_CAPACITY];
};

/* `tally` is clear, and covers the snapshot. It and the query must outlast the list's use. The
 * work is bounded, whatever the graph. */
enum status shortlist_draw(struct shortlist *list, struct query *query, struct tally *tally,
                           struct error *err);
void shortlist_free(struct shortlist *list);

/* False for a suspect. False too for a member of an insular group, which may be a ring of fakes,
 * unless the user is in one, interacts with it or follows one of its followers. The node is below
 * the snapshot's node_count. */
bool shortlist_is_credible(const struct shortlist *list, node_id node);

/* The node's place in the list, or NO_ID. */
uint32_t shortlist_find(const struct shortlist *list, node_id node);

/* The cheap score by which neighbours are shortlisted; 0 for one with no ties. */
static inline float shortlist_promise(const struct shortlist *list, uint32_t neighbour) {
    const float *tie = list->near.ties[neighbour].of;
    const float *weight = list->promise.of;
    /* Summed as a tree, which is quicker than in turn and the same on every machine. */
    float pairs[TIE_COUNT / 2];
    for (unsigned t = 0; t < TIE_COUNT / 2; t++) {
        pairs[t] = tie[t] * weight[t] + tie[t + TIE_COUNT / 2] * weight[t + TIE_COUNT / 2];
    }
    return (pairs[0] + pairs[2]) + (pairs[1] + pairs[3]);
}
