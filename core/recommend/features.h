/* What the blend knows of a candidate v for a user u. Counts and weights are given as base-2
 * logarithms, so that a sum of features is a product of evidence. A stored blend depends on these
 * meanings: raise its version with any change. */
#pragma once

#include "core/graph/activity.h"
#include "core/recommend/shortlist.h"

enum feature {
    /* Five groups, each with one feature per enum tie. */
    FEATURE_OWN = 0,                                           /* v's ties to u. */
    FEATURE_FOLLOWERS_SUM = FEATURE_OWN + TIE_COUNT,           /* Those of v's followers. */
    FEATURE_FOLLOWERS_MAX = FEATURE_FOLLOWERS_SUM + TIE_COUNT, /* Their strongest. */
    FEATURE_FOLLOWING_SUM = FEATURE_FOLLOWERS_MAX + TIE_COUNT, /* Those of whom v follows. */
    FEATURE_FOLLOWING_MAX = FEATURE_FOLLOWING_SUM + TIE_COUNT,

    FEATURE_FOLLOWERS = FEATURE_FOLLOWING_MAX + TIE_COUNT,
    FEATURE_FOLLOWING,
    FEATURE_TOPICS,
    FEATURE_PROFILE_COSINE, /* Between u's and v's shares, weighted by rarity. */
    FEATURE_SHARED_RARITY,  /* Summed over the topics in both profiles. */
    FEATURE_QUERY_SHARE,    /* v's share of the query's topics. */
    FEATURE_AUTHORITY,
    FEATURE_TR,
    FEATURE_PROMISE,
    FEATURE_PEERS,      /* How many follow v. */
    FEATURE_REGRESSION, /* The peers' prediction as it is, since it can be negative. */
    FEATURE_REGRESSION_LOG,

    /* The same for all of a query's candidates: they say which evidence to trust. */
    FEATURE_USER_FOLLOWERS,
    FEATURE_USER_FOLLOWING,
    FEATURE_USER_TOPICS,
    FEATURE_TOPIC_GIVEN,
    FEATURE_PEAK_VOTES,
    FEATURE_PEAK_ONWARD,
    FEATURE_PEAK_LIKENESS,
    FEATURE_TIMELESS_COUNT,

    FEATURE_SIGNALS = FEATURE_TIMELESS_COUNT,           /* One per enum signal. */
    FEATURE_GAINED = FEATURE_SIGNALS + SIGNAL_COUNT,    /* v's new followers, by enum half_life. */
    FEATURE_MADE_2D = FEATURE_GAINED + HALF_LIFE_COUNT, /* v's new follows. */
    FEATURE_MADE_30D,
    /* Each is a signal_recency(). */
    FEATURE_LAST_GAINED,
    FEATURE_LAST_FOLLOW,
    FEATURE_LAST_ACTIVE,
    FEATURE_FIRST_SEEN,
    FEATURE_JOINED_TOGETHER, /* How close u's and v's first sightings are, on the same scale. */

    /* The same for all of a query's candidates. */
    FEATURE_USER_MADE_30D,
    FEATURE_USER_LAST_FOLLOW,
    FEATURE_USER_LAST_GAINED,
    FEATURE_USER_FIRST_SEEN,
    FEATURE_USER_PARTNERS,
    FEATURE_COUNT,
};

struct features {
    float of[FEATURE_COUNT];
};

/* Fills `out` for each of some shortlisted nodes. It reads at most about a hundred of a node's
 * follows, and as many followers. */
void features_describe(struct shortlist *list, const node_id *nodes, uint32_t count,
                       struct features *out);
