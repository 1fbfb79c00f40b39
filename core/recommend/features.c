#include "core/recommend/features.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/graph/contacts.h"

enum { LIST_LIMIT = 128 };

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

/* What a topic in a candidate's profile or authority adds to its features. */
struct interest {
    float cosine;    /* For each share of the candidate's, before dividing by its length. */
    float rarity;    /* If the user posts on it. */
    float weight;    /* In the query. */
    float authority; /* The weight times the topic's authority_scale(). */
};

/* Numbers the user's topics and the query's in list->topics. Returns an array by that number, for
 * the caller to free. */
static struct interest *find_interests(struct shortlist *list) {
    const struct query *query = list->query;
    const struct sources *sources = query->sources;
    const struct profile *own = snapshot_profile(sources->snapshot, query->user);
    uint32_t most = own->count + query->topics.count;
    numbering_reset(&list->topics, sources->snapshot->topics.count);
    numbering_reserve(&list->topics, most);
    struct interest *interests = mem_zeroed(most + 1, sizeof *interests);
    float length = profile_length(sources->directory, own);
    for (uint32_t i = 0; i < own->count; i++) {
        topic_id topic = profile_topics(own).ids[i];
        struct interest *interest = &interests[numbering_add(&list->topics, topic)];
        interest->rarity = directory_rarity(sources->directory, topic);
        interest->cosine = weighted_share(sources->directory, own, i) * interest->rarity / length;
    }
    for (uint32_t i = 0; i < query->topics.count; i++) {
        struct query_topic topic = query->topics.topics[i];
        if (topic.id == NO_ID) continue;
        struct interest *interest = &interests[numbering_add(&list->topics, topic.id)];
        interest->weight = (float)topic.weight;
        interest->authority =
            (float)(topic.weight * authority_scale(sources->tr->authority, topic.id));
    }
    return interests;
}

static void put_topics(const struct shortlist *list, const struct interest *interests, node_id node,
                       float *out) {
    const struct sources *sources = list->query->sources;
    const struct profile *profile = snapshot_profile(sources->snapshot, node);
    out[FEATURE_TOPICS] = rough_log((float)profile->count, 1);
    if (list->topics.count == 1) return;

    double cosine = 0;
    double share = 0;
    float rarity = 0;
    const topic_id *topics = profile_topics(profile).ids;
    for (uint32_t i = 0; i < profile->count; i++) {
        const struct interest *interest = &interests[numbering_find(&list->topics, topics[i])];
        cosine += interest->cosine * profile->weights[i];
        share += interest->weight * profile->weights[i];
        rarity += interest->rarity;
    }
    if (cosine > 0) cosine /= profile->total * profile_length(sources->directory, profile);
    if (share > 0) share /= profile->total;

    double authority = 0;
    struct authority_row row = authority_row(sources->tr->authority, node);
    /* The authority may come from a newer snapshot. */
    for (uint32_t i = 0; i < row.topics.count && row.topics.ids[i] < list->topics.bound; i++) {
        float factor = interests[numbering_find(&list->topics, row.topics.ids[i])].authority;
        if (factor > 0) authority += factor * authority_unscaled(row.follows[i], row.followers);
    }
    /* Candidates are two steps away or more. Dividing keeps the scale when the guard moves beta. */
    double tr = sparse_tally_get(&list->tally, node) / (sources->tr->beta * sources->tr->beta);
    out[FEATURE_PROFILE_COSINE] = rough_log((float)cosine, 0x1p-4F);
    out[FEATURE_SHARED_RARITY] = rough_log(rarity, 4);
    out[FEATURE_QUERY_SHARE] = rough_log((float)share, 0x1p-7F);
    out[FEATURE_AUTHORITY] = rough_log((float)authority, 0x1p-7F);
    out[FEATURE_TR] = rough_log((float)MIN(tr, 1e6), 0x1p-5F);
}

__attribute__((always_inline)) static inline void prefetch_times(const struct snapshot *snapshot,
                                                                 node_id node) {
    snapshot_prefetch_times(snapshot, node);
    snapshot_prefetch(snapshot, COLUMN_INTERACTS_WITH, node);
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

WIDEST_VECTORS void features_describe(struct shortlist *list, const node_id *nodes, uint32_t count,
                                      struct features *out) {
    struct neighbourhood *near = &list->near;
    const struct query *query = list->query;
    const struct snapshot *snapshot = near->snapshot;
    node_id user = query->user;
    const struct profile *profile = snapshot_profile(snapshot, user);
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

    struct id_list followers[SHORTLIST_CAPACITY];
    struct id_list following[SHORTLIST_CAPACITY];
    fetch_lists(snapshot, COLUMN_FOLLOWERS, nodes, count, followers);
    fetch_lists(snapshot, COLUMN_FOLLOWING, nodes, count, following);
    for (uint32_t i = 0; i < count; i++) {
        node_id node = nodes[i];
        out[i] = common;
        of = out[i].of;
        uint32_t neighbour = numbering_find(&near->neighbours, node);
        put_ties(near->ties[neighbour], 1, of + FEATURE_OWN);
        put_list(near, followers[i], of + FEATURE_FOLLOWERS_SUM, of + FEATURE_FOLLOWERS_MAX);
        put_list(near, following[i], of + FEATURE_FOLLOWING_SUM, of + FEATURE_FOLLOWING_MAX);
        if (near->followers_sampled) {
            of[FEATURE_OWN + TIE_FOLLOWER] = id_list_contains(following[i], user);
        }
        of[FEATURE_FOLLOWERS] = rough_log((float)followers[i].count, 1);
        of[FEATURE_FOLLOWING] = rough_log((float)following[i].count, 1);

        peer_set peers = near->peers_of[neighbour];
        float predicted = peer_regression_predict(&near->regression, peers);
        of[FEATURE_PROMISE] = rough_log(list->promises[neighbour], 0x1p-6F);
        of[FEATURE_PEERS] = rough_log((float)__builtin_popcountll(peers), 1);
        of[FEATURE_REGRESSION] = 4 * predicted;
        of[FEATURE_REGRESSION_LOG] = rough_log(MAX(predicted, 0), 0x1p-6F);
    }

    for (uint32_t i = 0; i < count && !list->ignores_time; i++) prefetch_times(snapshot, nodes[i]);
    query_prefetch(query, nodes, count, true);
    struct interest *interests = find_interests(list);
    for (uint32_t i = 0; i < count; i++) {
        put_topics(list, interests, nodes[i], out[i].of);
        if (!list->ignores_time) put_time(list, nodes[i], joined, out[i].of);
    }
    free(interests);
}
