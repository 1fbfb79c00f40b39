#include "core/recommend/features.h"

#include <math.h>

#include "core/recommend/rough_log.h"

enum { LIST_LIMIT = 512 };

/* Below these a tie is as good as none. */
static const float TIE_FLOORS[TIE_COUNT] = {
    [TIE_FOLLOWED] = 1,
    [TIE_FOLLOWER] = 1,
    [TIE_ONWARD] = 0x1p-8F,
    [TIE_SAME_FOLLOWS] = 0x1p-8F,
    [TIE_SAME_FOLLOWERS] = 0x1p-8F,
    [TIE_BACKWARD] = 0x1p-8F,
    [TIE_LIKENESS] = 0x1p-10F,
    [TIE_PEER_VOTES] = 0x1p-10F,
};

static void put_ties(struct ties ties, float weight, float *out) {
    for (unsigned t = 0; t < TIE_COUNT; t++) {
        out[t] = rough_log(ties.of[t] * weight, TIE_FLOORS[t]);
    }
}

/* Looking back from the candidate gives paths of three steps and more, of every direction, for the
 * price of reading two lists. */
static void put_list(struct neighbourhood *near, struct id_list list, float *sums, float *maxima) {
    struct sample sample = sample_list(list, LIST_LIMIT, &near->rng, &near->room);
    struct ties sum = {0};
    struct ties max = {0};
    for (uint32_t i = 0; i < sample.count; i++) {
        const struct ties *ties = neighbourhood_ties(near, sample.ids[i]);
        for (unsigned t = 0; t < TIE_COUNT; t++) sum.of[t] += ties->of[t];
        for (unsigned t = 0; t < TIE_COUNT; t++) max.of[t] = MAX(max.of[t], ties->of[t]);
    }
    put_ties(sum, sample.weight, sums);
    put_ties(max, 1, maxima);
}

static float weighted_share(const struct directory *directory, const struct profile *profile,
                            uint32_t index) {
    return (float)profile_share_at(profile, index) *
           directory_rarity(directory, profile_topics(profile).ids[index]);
}

static float profile_length(const struct directory *directory, const struct profile *profile) {
    float squares = 0;
    for (uint32_t i = 0; i < profile->count; i++) {
        float share = weighted_share(directory, profile, i);
        squares += share * share;
    }
    return sqrtf(squares);
}

static void put_profiles(const struct directory *directory, const struct profile *own,
                         const struct profile *other, float *out) {
    const topic_id *left = profile_topics(own).ids;
    const topic_id *right = profile_topics(other).ids;
    float product = 0;
    float rarity = 0;
    for (uint32_t i = 0, j = 0; i < own->count && j < other->count;) {
        topic_id a = left[i];
        topic_id b = right[j];
        if (a == b) {
            product += weighted_share(directory, own, i) * weighted_share(directory, other, j);
            rarity += directory_rarity(directory, a);
        }
        i += a <= b;
        j += b <= a;
    }
    if (product > 0) product /= profile_length(directory, own) * profile_length(directory, other);
    out[FEATURE_PROFILE_COSINE] = rough_log(product, 0x1p-4F);
    out[FEATURE_SHARED_RARITY] = rough_log(rarity, 4);
}

static void put_topics(const struct shortlist *list, node_id node, float *out) {
    const struct query *query = list->query;
    const struct sources *sources = query->sources;
    const struct profile *own = snapshot_profile(sources->snapshot, query->user);
    const struct profile *profile = snapshot_profile(sources->snapshot, node);
    put_profiles(sources->directory, own, profile, out);
    double share = 0;
    for (uint32_t i = 0; i < query->topics.count && profile->count > 0; i++) {
        struct query_topic topic = query->topics.topics[i];
        share += topic.weight * profile_share(profile, topic.id);
    }
    double authority = authority_for_query(sources->tr->authority, node, &query->topics);
    /* Candidates are two steps away or more. Dividing keeps the scale when the guard moves beta. */
    double tr = list->tr->sums[node] / (sources->tr->beta * sources->tr->beta);
    out[FEATURE_TOPICS] = rough_log((float)profile->count, 1);
    out[FEATURE_USER_TOPICS] = rough_log((float)own->count, 1);
    out[FEATURE_QUERY_SHARE] = rough_log((float)share, 0x1p-7F);
    out[FEATURE_AUTHORITY] = rough_log((float)authority, 0x1p-7F);
    out[FEATURE_TR] = rough_log((float)MIN(tr, 1e6), 0x1p-5F);
    out[FEATURE_TOPIC_GIVEN] = (float)(query->topics_given && query->on_topic);
}

static void put_peers(const struct neighbourhood *near, node_id node, float *out) {
    peer_set peers = near->peers_of[near->contact_of[node]];
    float predicted = peer_regression_predict(&near->regression, peers);
    out[FEATURE_PEERS] = rough_log((float)__builtin_popcountll(peers), 1);
    out[FEATURE_REGRESSION] = 4 * predicted;
    out[FEATURE_REGRESSION_LOG] = rough_log(MAX(predicted, 0), 0x1p-6F);
}

static void put_user(const struct neighbourhood *near, float *out) {
    float peaks[TIE_COUNT];
    put_ties(near->peak, 1, peaks);
    out[FEATURE_PEAK_VOTES] = peaks[TIE_PEER_VOTES];
    out[FEATURE_PEAK_ONWARD] = peaks[TIE_ONWARD];
    out[FEATURE_PEAK_LIKENESS] = peaks[TIE_LIKENESS];
    out[FEATURE_USER_FOLLOWERS] =
        rough_log((float)snapshot_followers(near->snapshot, near->user).count, 1);
    out[FEATURE_USER_FOLLOWING] =
        rough_log((float)snapshot_following(near->snapshot, near->user).count, 1);
}

void features_describe(struct shortlist *list, node_id node, struct features *out) {
    struct neighbourhood *near = &list->near;
    struct id_list followers = snapshot_followers(near->snapshot, node);
    struct id_list following = snapshot_following(near->snapshot, node);
    float *of = out->of;
    put_ties(*neighbourhood_ties(near, node), 1, of + FEATURE_OWN);
    /* Exactly, since a celebrity's followers are only sampled. */
    of[FEATURE_OWN + TIE_FOLLOWER] = id_list_contains(following, near->user);
    put_list(near, followers, of + FEATURE_FOLLOWERS_SUM, of + FEATURE_FOLLOWERS_MAX);
    put_list(near, following, of + FEATURE_FOLLOWING_SUM, of + FEATURE_FOLLOWING_MAX);
    of[FEATURE_FOLLOWERS] = rough_log((float)followers.count, 1);
    of[FEATURE_FOLLOWING] = rough_log((float)following.count, 1);
    of[FEATURE_PROMISE] = rough_log(shortlist_promise(list, near->contact_of[node]), 0x1p-6F);
    put_peers(near, node, of);
    put_topics(list, node, of);
    put_user(near, of);
}
