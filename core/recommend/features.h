/* What the blend knows of a candidate v for a user u. Counts and weights are given as base-2
 * logarithms, so that a sum of features is a product of evidence. A stored blend depends on these
 * meanings: raise BLEND_VERSION with any change. */
#pragma once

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
    FEATURE_COUNT,
};

struct features {
    float of[FEATURE_COUNT];
};

/* Reads at most a few hundred of the node's follows and followers. */
void features_describe(struct shortlist *list, node_id node, struct features *out);
