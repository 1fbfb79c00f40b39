#include "core/recommend/neighbourhood.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/recommend/lanes.h"
#include "core/recommend/order.h"

/* The budgets, in list members read. On Twitter's follows, doubling any finds no more. */
enum {
    FIRST_HOP_BUDGET = 4096,
    MAX_MIDDLES = 512,
    PEER_BUDGET = 12000,
};

static const struct path {
    enum tie tie;
    enum column_name first;
    enum column_name second;
    uint32_t budget;
} paths[] = {
    {TIE_ONWARD, COLUMN_FOLLOWING, COLUMN_FOLLOWING, 6000},
    {TIE_SAME_FOLLOWS, COLUMN_FOLLOWING, COLUMN_FOLLOWERS, 8000},
    {TIE_SAME_FOLLOWERS, COLUMN_FOLLOWERS, COLUMN_FOLLOWING, 3000},
    {TIE_BACKWARD, COLUMN_FOLLOWERS, COLUMN_FOLLOWERS, 3000},
};

enum { NEIGHBOUR_USER = 1 };

/* Peers are mostly those who follow what the user follows. The other ties matter when that is
 * little. Only so many of the closest are looked up. */
static const struct ties CLOSENESS = {{
    [TIE_SAME_FOLLOWS] = 1,
    [TIE_SAME_FOLLOWERS] = 0.25F,
    [TIE_ONWARD] = 0.25F,
    [TIE_BACKWARD] = 0.25F,
    [TIE_FOLLOWED] = 0.05F,
    [TIE_FOLLOWER] = 0.05F,
}};
enum { PEERS_CONSIDERED = 128 };

/* Unused neighbours are kept clear, and the last vector of them may be read. */
static void make_room(struct neighbourhood *near, uint32_t extra) {
    numbering_reserve(&near->neighbours, (size_t)extra + LANES);
    NUMBERING_EXTEND(&near->neighbours, near->ties, near->ties_capacity);
}

static struct sample take(struct neighbourhood *near, struct id_list list, uint32_t limit) {
    return sample_list(list, limit, &near->rng, &near->room);
}

static void add_to_all(struct neighbourhood *near, struct sample sample, enum tie tie,
                       float amount) {
    make_room(near, sample.count);
    struct numbering neighbours = near->neighbours;
    struct ties *ties = near->ties;
    amount *= sample.weight;
    for (uint32_t i = 0; i < sample.count; i++) {
        ties[numbering_add(&neighbours, sample.ids[i])].of[tie] += amount;
    }
    near->neighbours.count = neighbours.count;
    near->neighbours.block_count = neighbours.block_count;
}

static void follow_paths(struct neighbourhood *near, const struct path *path) {
    struct sample middles =
        take(near, snapshot_list(near->snapshot, path->first, near->user), MAX_MIDDLES);
    struct id_list *lists = mem_resize(NULL, middles.count, sizeof *lists);
    fetch_lists(near->snapshot, path->second, middles.ids, middles.count, lists);
    uint32_t limit = sample_limit(lists, middles.count, path->budget);
    for (uint32_t i = 0; i < middles.count; i++) {
        if (lists[i].count == 0) continue;
        add_to_all(near, take(near, lists[i], limit), path->tie,
                   middles.weight / (float)lists[i].count);
    }
    free(lists);
}

/* Each half of the result holds the sums of adjacent lanes in that half of `a`, then of `b`. */
#define ADD_PAIRS(a, b)                                                                            \
    (__builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +                                    \
     __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15))

WIDEST_VECTORS float *neighbourhood_weigh(const struct neighbourhood *near,
                                          const struct ties *weights) {
    _Static_assert((int)TIE_COUNT == (int)LANES, "a neighbour's ties are one vector");
    uint32_t count = near->neighbours.count;
    float *sums = mem_resize(NULL, (size_t)count + LANES, sizeof *sums);
    float_lanes weight = *(const float_lanes *)weights->of;
    for (uint32_t first = 0; first < count; first += LANES) {
        const float_lanes *rows = (const float_lanes *)near->ties[first].of;
        float_lanes pairs[LANES / 2];
#pragma GCC unroll 4
        for (size_t i = 0; i < LANES / 2; i++) {
            pairs[i] = ADD_PAIRS(rows[2 * i] * weight, rows[2 * i + 1] * weight);
        }
        float_lanes low = ADD_PAIRS(pairs[0], pairs[1]);
        float_lanes high = ADD_PAIRS(pairs[2], pairs[3]);
        *(float_lanes *)&sums[first] =
            __builtin_shufflevector(low, high, 0, 1, 2, 3, 8, 9, 10, 11) +
            __builtin_shufflevector(low, high, 4, 5, 6, 7, 12, 13, 14, 15);
    }
    return sums;
}

/* The closest neighbours for their number of follows. Returns how many. */
static uint32_t choose_peers(const struct neighbourhood *near, node_id peers[PEERS_MAX]) {
    const node_id *nodes = near->neighbours.ids;
    float *closeness = neighbourhood_weigh(near, &CLOSENESS);
    closeness[NEIGHBOUR_USER] = 0;
    uint32_t closest[PEERS_CONSIDERED];
    uint32_t count = order_by_score(closeness, near->neighbours.count, PEERS_CONSIDERED, closest);
    for (uint32_t i = 0; i < count; i++) {
        snapshot_prefetch(near->snapshot, COLUMN_FOLLOWING, nodes[closest[i]]);
    }
    float merits[PEERS_CONSIDERED];
    for (uint32_t i = 0; i < count; i++) {
        float follows = (float)snapshot_following(near->snapshot, nodes[closest[i]]).count;
        merits[i] = closeness[closest[i]] * MIN(follows, 1) / sqrtf(follows + 5);
    }
    uint32_t order[PEERS_MAX];
    count = order_by_score(merits, count, PEERS_MAX, order);
    for (uint32_t i = 0; i < count; i++) peers[i] = nodes[closest[order[i]]];
    free(closeness);
    return count;
}

/* A follow between the two counts as half of one in common, and being near at all as a little. */
static float likeness_of(const struct ties *peer, float shared, uint32_t own, uint32_t theirs) {
    shared += 0.3F + 0.5F * (float)((peer->of[TIE_FOLLOWED] > 0) + (peer->of[TIE_FOLLOWER] > 0));
    float cosine = MIN(shared / sqrtf(((float)own + 1) * ((float)theirs + 1)), 1);
    return cosine * cosine * cosine;
}

/* Reads the peers' follows, for their votes and for the regression. */
static void consult_peers(struct neighbourhood *near) {
    node_id peers[PEERS_MAX];
    struct id_list lists[PEERS_MAX];
    uint32_t peer_count = choose_peers(near, peers);
    fetch_lists(near->snapshot, COLUMN_FOLLOWING, peers, peer_count, lists);
    uint32_t limit = sample_limit(lists, peer_count, PEER_BUDGET);
    uint32_t own = snapshot_following(near->snapshot, near->user).count;
    /* A sampled follow of the user's stands for several. */
    float follow_weight = own > 0 ? near->ties[NEIGHBOUR_USER + 1].of[TIE_FOLLOWED] : 0;

    /* Peer by peer, the neighbours that it follows, and then itself. */
    size_t capacity = PEER_BUDGET / 2;
    uint32_t *members = mem_resize(NULL, capacity, sizeof *members);
    uint32_t starts[PEERS_MAX + 1] = {0};
    for (uint32_t peer = 0; peer < peer_count; peer++) {
        struct sample follows = take(near, lists[peer], limit);
        make_room(near, follows.count);
        NUMBERING_EXTEND(&near->neighbours, near->peers_of, near->peers_capacity);
        starts[peer + 1] = starts[peer] + follows.count + 1;
        MEM_RESERVE(members, capacity, starts[peer + 1]);
        uint32_t *numbers = members + starts[peer];
        struct numbering neighbours = near->neighbours;
        uint32_t followed = near->first_stranger - (NEIGHBOUR_USER + 1);
        uint32_t shared = 0;
        for (uint32_t i = 0; i < follows.count; i++) {
            numbers[i] = numbering_add(&neighbours, follows.ids[i]);
            shared += numbers[i] - (NEIGHBOUR_USER + 1) < followed;
        }
        near->neighbours.count = neighbours.count;
        near->neighbours.block_count = neighbours.block_count;

        uint32_t self = numbers[follows.count] = numbering_find(&neighbours, peers[peer]);
        float likeness =
            likeness_of(&near->ties[self], (float)shared * follow_weight * follows.weight, own,
                        lists[peer].count);
        near->ties[self].of[TIE_LIKENESS] = likeness;
        near->regression.weights[peer] = (float)(shared + (self < near->first_stranger));
        peer_set bit = (peer_set)1 << peer;
        near->peers_of[self] |= bit;
        for (uint32_t i = 0; i < follows.count; i++) {
            near->ties[numbers[i]].of[TIE_PEER_VOTES] += likeness * follows.weight;
            near->peers_of[numbers[i]] |= bit;
        }
    }

    near->peers_of[NEIGHBOUR_USER] = 0;
    near->regression.count = peer_count;
    for (uint32_t peer = 0; peer < peer_count; peer++) {
        peer_regression_count(&near->regression, peer, members + starts[peer],
                              starts[peer + 1] - starts[peer], near->peers_of);
    }
    peer_regression_solve(&near->regression);
    free(members);
}

WIDEST_VECTORS static void find_peaks(struct neighbourhood *near) {
    struct ties peak = {0};
    for (uint32_t neighbour = near->first_stranger; neighbour < near->neighbours.count;
         neighbour++) {
        const struct ties *ties = &near->ties[neighbour];
        for (unsigned t = 0; t < TIE_COUNT; t++) peak.of[t] = MAX(peak.of[t], ties->of[t]);
    }
    near->peak = peak;
}

void neighbourhood_explore(struct neighbourhood *near, const struct snapshot *snapshot,
                           node_id user) {
    if (near->neighbours.count > 0) {
        memset(near->ties, 0, near->neighbours.count * sizeof *near->ties);
        memset(near->peers_of, 0, near->neighbours.count * sizeof *near->peers_of);
    }
    numbering_reset(&near->neighbours, snapshot->node_count);
    make_room(near, 1);
    near->snapshot = snapshot;
    near->user = user;
    near->rng = sample_rng(snapshot, user);
    near->first_stranger = 1;
    near->followers_sampled = snapshot_followers(snapshot, user).count > FIRST_HOP_BUDGET;
    near->regression.count = 0;
    if (user != NO_ID) {
        numbering_add(&near->neighbours, user);
        add_to_all(near, take(near, snapshot_following(snapshot, user), FIRST_HOP_BUDGET),
                   TIE_FOLLOWED, 1);
        near->first_stranger = near->neighbours.count;
        add_to_all(near, take(near, snapshot_followers(snapshot, user), FIRST_HOP_BUDGET),
                   TIE_FOLLOWER, 1);
        for (size_t i = 0; i < COUNT_OF(paths); i++) follow_paths(near, &paths[i]);
    }
    NUMBERING_EXTEND(&near->neighbours, near->peers_of, near->peers_capacity);
    if (user != NO_ID) consult_peers(near);
    near->ties[NEIGHBOUR_USER] = (struct ties){0};
    find_peaks(near);
}

void neighbourhood_free(struct neighbourhood *near) {
    numbering_free(&near->neighbours);
    free(near->ties);
    free(near->peers_of);
    free(near->room.ids);
    *near = (struct neighbourhood){0};
}
