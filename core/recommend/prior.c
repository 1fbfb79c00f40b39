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

/* One linear fit to the last arrivals of four replayed networks (bitcoin-otc, collegemsg, facebook
 * and mathoverflow, the last also with its interactions), in the order of enum feature. To fit it
 * again, as any change to the features requires, see tools/lab/eval/fit_prior.py. */
// clang-format off
const struct blend_weights prior_with_times = {.linear = {
    0.000F, 1.500F, 0.007F, 0.000F, 0.000F, 0.000F, 0.110F, 0.046F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.075F, 0.000F, 0.034F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.021F, 0.000F, 0.059F, 0.040F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.006F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.077F, 0.002F,
    -0.009F, -0.263F, 0.000F, 0.300F, 0.000F, 0.000F, 0.030F, 0.030F,
    0.000F, 0.163F, 0.000F, 0.053F, 0.000F, 0.000F, 0.000F, 0.000F,
    0.000F, 0.000F, 0.000F, 0.087F, 0.142F, 0.086F, 0.000F, 0.078F,
    0.011F, 0.000F, 0.275F, 0.000F, 0.000F, 0.150F, 0.544F, 0.406F,
    0.000F, 0.000F, 0.077F, 0.006F, 0.000F, 0.000F, 0.067F, 0.000F,
    0.066F, 0.057F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F, 0.000F,
}};
// clang-format on
