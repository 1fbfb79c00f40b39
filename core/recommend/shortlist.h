/* The first stage of `best`: the few accounts that are worth describing to the blend. */
#pragma once

#include "core/base/tally.h"
#include "core/recommend/neighbourhood.h"
#include "core/recommend/query.h"

/* How many accounts each source may put forward. Twice as many by ties find no more. */
enum {
    SHORTLIST_BY_TIES = 80,
    SHORTLIST_BY_TOPICS = 16,
    SHORTLIST_BY_FOLLOWERS = 8,
    SHORTLIST_BY_TR = 8,
    SHORTLIST_CAPACITY =
        SHORTLIST_BY_TIES + SHORTLIST_BY_TOPICS + SHORTLIST_BY_FOLLOWERS + SHORTLIST_BY_TR,
};

/* Reused from query to query by one thread at a time. Start from {0}. */
struct shortlist {
    struct query *query;
    struct neighbourhood near;
    const struct tally *tr; /* TR's scores. */
    struct ties promise;    /* The weight of each tie in shortlist_promise(). */
    uint32_t count;
    node_id nodes[SHORTLIST_CAPACITY]; /* All allowed, and roughly the most promising first. */
};

/* `tally` is clear, and covers the snapshot. It and the query must outlast the list's use. The
 * work is bounded, whatever the graph. */
enum status shortlist_draw(struct shortlist *list, struct query *query, struct tally *tally,
                           struct error *err);
void shortlist_free(struct shortlist *list);

/* The node's place in the list, or NO_ID. */
uint32_t shortlist_find(const struct shortlist *list, node_id node);

/* The cheap score by which contacts are shortlisted; 0 for one with no ties. */
float shortlist_promise(const struct shortlist *list, uint32_t contact);
