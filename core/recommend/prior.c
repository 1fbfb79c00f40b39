#include "core/recommend/prior.h"

/* Rounded from one linear fit to follows hidden at random in five graphs: Twitter follows,
 * citations, web links, co-authors and generated votes. Following back, friends of friends and
 * topics are set a little higher, since they matter most where people follow people.
 *
 * The last four are set by judgement. They let live events count after a back-fill without times,
 * until enough have arrived to learn from. */
const struct blend_weights prior_without_times = {
    .linear = {
        [FEATURE_PROMISE] = 0.65F,
        [FEATURE_REGRESSION] = 0.55F,
        [FEATURE_REGRESSION_LOG] = 0.3F,
        [FEATURE_OWN + TIE_FOLLOWER] = 1.5F,
        [FEATURE_OWN + TIE_ONWARD] = 0.12F,
        [FEATURE_OWN + TIE_SAME_FOLLOWERS] = 0.1F,
        [FEATURE_FOLLOWERS_SUM + TIE_FOLLOWED] = 0.2F,
        [FEATURE_FOLLOWERS_SUM + TIE_SAME_FOLLOWERS] = 0.05F,
        [FEATURE_FOLLOWERS_MAX + TIE_SAME_FOLLOWS] = 0.05F,
        [FEATURE_FOLLOWERS] = 0.1F,
        [FEATURE_FOLLOWING] = -0.15F,
        [FEATURE_PROFILE_COSINE] = 0.3F,
        [FEATURE_AUTHORITY] = 0.03F,
        [FEATURE_TR] = 0.03F,

        [FEATURE_GAINED + HALF_LIFE_2D] = 0.1F,
        [FEATURE_SIGNALS + SIGNAL_FOLLOWED_YOU] = 0.2F,
        [FEATURE_SIGNALS + SIGNAL_SENT] = 1,
        [FEATURE_SIGNALS + SIGNAL_RECEIVED] = 0.4F,
    }};

/* One linear fit to replays of the oldest 79% of four networks (bitcoin-otc, collegemsg, facebook
 * and mathoverflow, the last also with its interactions), in the order of enum feature. To fit it
 * again, as any change to the features requires, see tools/lab/eval/fit_prior.py. */
// clang-format off
const struct blend_weights prior_with_times = {.linear = {
    0.000F, 1.500F, 0.000F, 0.000F, 0.000F, 0.000F, 0.117F, 0.051F,
    0.100F, 0.000F, 0.000F, 0.000F, 0.055F, 0.000F, 0.051F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.037F, 0.000F, 0.048F, 0.038F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.006F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.064F, 0.000F,
    -0.039F, -0.229F, 0.000F, 0.300F, 0.000F, 0.000F, 0.030F, 0.030F,
    0.000F, 0.159F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.116F, 0.143F, 0.106F, 0.000F, 0.030F,
    0.000F, 0.000F, 0.231F, 0.200F, 0.000F, 0.018F, 0.570F, 0.420F,
    0.005F, 0.019F, 0.085F, 0.000F, 0.000F, 0.000F, 0.051F, 0.000F,
    0.051F, 0.036F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F,
}};
// clang-format on
