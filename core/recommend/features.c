#include "core/recommend/features.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/graph/contacts.h"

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

/* Below these a signal is as good as none. A recency is a logarithm already, and has 0. */
static const float SIGNAL_FLOORS[SIGNAL_COUNT] = {
    [SIGNAL_TREND] = 0.25F,           [SIGNAL_BURST] = 0.05F,
    [SIGNAL_ACTIVE] = 0.05F,          [SIGNAL_FRIENDS_TREND] = 0.25F,
    [SIGNAL_PEERS_TREND] = 0x1p-6F,   [SIGNAL_FRESH_ONWARD] = 0x1p-8F,
    [SIGNAL_FRESH_SIMILAR] = 0x1p-8F, [SIGNAL_SENT] = 0.25F,
    [SIGNAL_RECEIVED] = 0.25F,        [SIGNAL_SHARED_PARTNERS] = 0.1F,
};
static const float COUNT_FLOOR = 0.1F;

/* New followers count up to this many, and as many again for each trusted follower. That is far
 * above any honest account's share, but keeps bought follows from making a trend. */
static const float GAINED_PER_TRUSTED = 20;

static inline void put_ties(struct ties ties, float weight, float *out) {
    for (unsigned t = 0; t < TIE_COUNT; t++) {
        out[t] = rough_log(ties.of[t] * weight, TIE_FLOORS[t]);
    }
}

/* Looking back from the candidate gives paths of three steps and more, of every direction, for the
 * price of reading two lists. */
WIDEST_VECTORS static void put_list(struct neighbourhood *near, struct id_list list, float *sums,
                                    float *maxima) {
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
                         float own_length, const struct profile *other, float *out) {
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
    if (product > 0) product /= own_length * profile_length(directory, other);
    out[FEATURE_PROFILE_COSINE] = rough_log(product, 0x1p-4F);
    out[FEATURE_SHARED_RARITY] = rough_log(rarity, 4);
}

static void put_topics(const struct shortlist *list, node_id node, float *out) {
    const struct query *query = list->query;
    const struct sources *sources = query->sources;
    const struct profile *profile = snapshot_profile(sources->snapshot, node);
    double share = 0;
    for (uint32_t i = 0; i < query->topics.count && profile->count > 0; i++) {
        struct query_topic topic = query->topics.topics[i];
        share += topic.weight * profile_share(profile, topic.id);
    }
    double authority = authority_for_query(sources->tr->authority, node, &query->topics);
    /* Candidates are two steps away or more. Dividing keeps the scale when the guard moves beta. */
    double tr = list->tr->sums[node] / (sources->tr->beta * sources->tr->beta);
    out[FEATURE_TOPICS] = rough_log((float)profile->count, 1);
    out[FEATURE_QUERY_SHARE] = rough_log((float)share, 0x1p-7F);
    out[FEATURE_AUTHORITY] = rough_log((float)authority, 0x1p-7F);
    out[FEATURE_TR] = rough_log((float)MIN(tr, 1e6), 0x1p-5F);
}

static void put_time(const struct shortlist *list, node_id node, uint32_t user_joined, float *out) {
    const struct sources *sources = list->query->sources;
    const struct snapshot *snapshot = sources->snapshot;
    const float *signal = signals_of(&list->signals, node)->of;
    for (unsigned s = 0; s < SIGNAL_COUNT; s++) {
        out[FEATURE_SIGNALS + s] =
            SIGNAL_FLOORS[s] > 0 ? rough_log(signal[s], SIGNAL_FLOORS[s]) : signal[s];
    }
    uint32_t now = snapshot_clock(snapshot);
    struct activity activity = snapshot_activity(snapshot, node);
    float most = GAINED_PER_TRUSTED;
    if (activity.gained[HALF_LIFE_1Y] > most) {
        most *= 1 + (float)trusted_followers(snapshot, sources->trust, node);
    }
    for (unsigned h = 0; h < HALF_LIFE_COUNT; h++) {
        out[FEATURE_GAINED + h] = rough_log(MIN(activity.gained[h], most), COUNT_FLOOR);
    }
    out[FEATURE_MADE_2D] = rough_log(activity.made_2d, COUNT_FLOOR);
    out[FEATURE_MADE_30D] = rough_log(activity.made_30d, COUNT_FLOOR);
    out[FEATURE_LAST_GAINED] = signal_recency(activity.last_gained, now);
    out[FEATURE_LAST_FOLLOW] = signal_recency(activity.last_follow, now);
    out[FEATURE_LAST_ACTIVE] = signal_recency(snapshot_last_active(snapshot, node), now);
    uint32_t joined = snapshot_first_seen(snapshot, node);
    out[FEATURE_FIRST_SEEN] = signal_recency(joined, now);
    out[FEATURE_JOINED_TOGETHER] =
        signal_recency(MIN(joined, user_joined), MAX(joined, user_joined));
}

void features_describe(struct shortlist *list, const node_id *nodes, uint32_t count,
                       struct features *out) {
    struct neighbourhood *near = &list->near;
    const struct query *query = list->query;
    const struct snapshot *snapshot = near->snapshot;
    const struct directory *directory = query->sources->directory;
    node_id user = query->user;
    const struct profile *profile = snapshot_profile(snapshot, user);
    float own_length = profile_length(directory, profile);
    uint32_t now = snapshot_clock(snapshot);
    uint32_t joined = user == NO_ID ? now : snapshot_first_seen(snapshot, user);

    struct features common = {0};
    float *of = common.of;
    float peaks[TIE_COUNT];
    put_ties(near->peak, 1, peaks);
    of[FEATURE_PEAK_VOTES] = peaks[TIE_PEER_VOTES];
    of[FEATURE_PEAK_ONWARD] = peaks[TIE_ONWARD];
    of[FEATURE_PEAK_LIKENESS] = peaks[TIE_LIKENESS];
    of[FEATURE_USER_FOLLOWERS] = rough_log((float)snapshot_followers(snapshot, user).count, 1);
    of[FEATURE_USER_FOLLOWING] = rough_log((float)snapshot_following(snapshot, user).count, 1);
    of[FEATURE_USER_TOPICS] = rough_log((float)profile->count, 1);
    of[FEATURE_TOPIC_GIVEN] = (float)(query->topics_given && query->on_topic);
    if (!list->ignores_time) {
        struct activity activity = snapshot_activity(snapshot, user);
        of[FEATURE_USER_MADE_30D] = rough_log(activity.made_30d, COUNT_FLOOR);
        of[FEATURE_USER_LAST_FOLLOW] = signal_recency(activity.last_follow, now);
        of[FEATURE_USER_LAST_GAINED] = signal_recency(activity.last_gained, now);
        of[FEATURE_USER_FIRST_SEEN] = signal_recency(joined, now);
        of[FEATURE_USER_PARTNERS] =
            rough_log((float)snapshot_contacts(snapshot, COLUMN_INTERACTS_WITH, user).count, 1);
    }

    for (uint32_t i = 0; i < count; i++) {
        /* Each account's data is a chain of cache misses: its cells, then what they point to. */
        if (i + 2 < count) {
            snapshot_prefetch(snapshot, COLUMN_FOLLOWERS, nodes[i + 2]);
            snapshot_prefetch(snapshot, COLUMN_FOLLOWING, nodes[i + 2]);
            snapshot_prefetch(snapshot, COLUMN_ACCOUNTS, nodes[i + 2]);
        }
        if (i + 1 < count) {
            id_list_prefetch(snapshot_followers(snapshot, nodes[i + 1]));
            id_list_prefetch(snapshot_following(snapshot, nodes[i + 1]));
            __builtin_prefetch(snapshot_profile(snapshot, nodes[i + 1]));
        }
        node_id node = nodes[i];
        struct id_list followers = snapshot_followers(snapshot, node);
        struct id_list following = snapshot_following(snapshot, node);
        out[i] = common;
        of = out[i].of;
        put_ties(*neighbourhood_ties(near, node), 1, of + FEATURE_OWN);
        put_list(near, followers, of + FEATURE_FOLLOWERS_SUM, of + FEATURE_FOLLOWERS_MAX);
        put_list(near, following, of + FEATURE_FOLLOWING_SUM, of + FEATURE_FOLLOWING_MAX);
        /* Exactly, since a celebrity's followers are only sampled. */
        of[FEATURE_OWN + TIE_FOLLOWER] = id_list_contains(following, user);
        of[FEATURE_FOLLOWERS] = rough_log((float)followers.count, 1);
        of[FEATURE_FOLLOWING] = rough_log((float)following.count, 1);

        uint32_t neighbour = near->neighbour_of[node];
        peer_set peers = near->peers_of[neighbour];
        float predicted = peer_regression_predict(&near->regression, peers);
        of[FEATURE_PROMISE] = rough_log(shortlist_promise(list, neighbour), 0x1p-6F);
        of[FEATURE_PEERS] = rough_log((float)__builtin_popcountll(peers), 1);
        of[FEATURE_REGRESSION] = 4 * predicted;
        of[FEATURE_REGRESSION_LOG] = rough_log(MAX(predicted, 0), 0x1p-6F);

        put_profiles(directory, profile, own_length, snapshot_profile(snapshot, node), of);
        put_topics(list, node, of);
        if (!list->ignores_time) put_time(list, node, joined, of);
    }
}
