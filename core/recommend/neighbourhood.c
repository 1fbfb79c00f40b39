#include "core/recommend/neighbourhood.h"

#include <math.h>

#include "core/base/vector.h"
#include "core/graph/top_list.h"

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
    {TIE_ONWARD, COLUMN_FOLLOWING, COLUMN_FOLLOWING, 12000},
    {TIE_SAME_FOLLOWS, COLUMN_FOLLOWING, COLUMN_FOLLOWERS, 16000},
    {TIE_SAME_FOLLOWERS, COLUMN_FOLLOWERS, COLUMN_FOLLOWING, 6000},
    {TIE_BACKWARD, COLUMN_FOLLOWERS, COLUMN_FOLLOWERS, 6000},
};

enum { NEIGHBOUR_USER = 1, LOOKAHEAD = 3 };

/* Unused neighbours are kept clear, so that the loop which finds new ones need not clear them. */
static void clear_neighbours(struct neighbourhood *near, size_t begin, size_t end) {
    memset(near->ties + begin, 0, (end - begin) * sizeof *near->ties);
    memset(near->peers_of + begin, 0, (end - begin) * sizeof *near->peers_of);
}

static void make_room(struct neighbourhood *near, uint32_t extra) {
    size_t needed = (size_t)near->count + extra + 1;
    if (needed <= near->capacity) return;
    size_t old = near->capacity;
    MEM_RESERVE(near->nodes, near->capacity, needed);
    near->ties = mem_resize(near->ties, near->capacity, sizeof *near->ties);
    near->peers_of = mem_resize(near->peers_of, near->capacity, sizeof *near->peers_of);
    clear_neighbours(near, old, near->capacity);
}

/* Needs room for one more. Free of branches, since a node is new about as often as not. */
static inline uint32_t neighbour_for(struct neighbourhood *near, uint32_t *count, node_id node) {
    uint32_t known = near->neighbour_of[node];
    uint32_t neighbour = known | (*count & (0U - (known == 0)));
    near->nodes[*count] = node;
    *count += known == 0;
    near->neighbour_of[node] = neighbour;
    return neighbour;
}

static void add_to_all(struct neighbourhood *near, struct sample sample, enum tie tie,
                       float amount) {
    make_room(near, sample.count);
    uint32_t count = near->count;
    amount *= sample.weight;
    for (uint32_t i = 0; i < sample.count; i++) {
        near->ties[neighbour_for(near, &count, sample.ids[i])].of[tie] += amount;
    }
    near->count = count;
}

static struct sample take(struct neighbourhood *near, struct id_list list, uint32_t limit) {
    return sample_list(list, limit, &near->rng, &near->room);
}

static void follow_paths(struct neighbourhood *near, const struct path *path) {
    struct sample middles =
        take(near, snapshot_list(near->snapshot, path->first, near->user), MAX_MIDDLES);
    struct id_list *lists = mem_resize(NULL, middles.count, sizeof *lists);
    for (uint32_t i = 0; i < middles.count; i++) {
        lists[i] = snapshot_list(near->snapshot, path->second, middles.ids[i]);
    }
    uint32_t limit = sample_limit(lists, middles.count, path->budget);
    for (uint32_t i = 0; i < middles.count; i++) {
        if (i + LOOKAHEAD < middles.count) id_list_prefetch(lists[i + LOOKAHEAD]);
        if (lists[i].count == 0) continue;
        add_to_all(near, take(near, lists[i], limit), path->tie,
                   middles.weight / (float)lists[i].count);
    }
    free(lists);
}

/* Mostly those who follow what the user follows. The other ties matter when that is little. */
static void choose_peers(const struct neighbourhood *near, struct top_list *peers) {
    /* In chunks, so that the cache misses for the numbers of follows overlap. */
    enum { CHUNK = 128 };
    for (uint32_t begin = NEIGHBOUR_USER + 1; begin < near->count; begin += CHUNK) {
        uint32_t neighbours[CHUNK] = {0};
        float closeness[CHUNK] = {0};
        uint32_t follows[CHUNK];
        uint32_t count = 0;
        float least = 2 * (float)peers->floor; /* The divisor below is over 2. */
        for (uint32_t neighbour = begin; neighbour < MIN(begin + CHUNK, near->count); neighbour++) {
            const float *tie = near->ties[neighbour].of;
            neighbours[count] = neighbour;
            closeness[count] =
                tie[TIE_SAME_FOLLOWS] + 0.05F * (tie[TIE_FOLLOWED] + tie[TIE_FOLLOWER]) +
                0.25F * (tie[TIE_SAME_FOLLOWERS] + tie[TIE_ONWARD] + tie[TIE_BACKWARD]);
            count += closeness[count] >= least;
        }
        for (uint32_t i = 0; i < count; i++) {
            follows[i] = snapshot_following(near->snapshot, near->nodes[neighbours[i]]).count;
        }
        for (uint32_t i = 0; i < count; i++) {
            if (follows[i] == 0) continue;
            top_list_offer(peers, neighbours[i], closeness[i] / sqrtf((float)follows[i] + 5));
        }
    }
}

/* A follow between the two counts as half of one in common, and being near at all as a little. */
static float likeness_of(const struct neighbourhood *near, uint32_t peer, struct sample follows) {
    float shared = 0;
    for (uint32_t i = 0; i < follows.count; i++) {
        shared += neighbourhood_ties(near, follows.ids[i])->of[TIE_FOLLOWED];
    }
    const float *tie = near->ties[peer].of;
    shared = shared * follows.weight + 0.3F +
             0.5F * (float)((tie[TIE_FOLLOWED] > 0) + (tie[TIE_FOLLOWER] > 0));
    float own = (float)snapshot_following(near->snapshot, near->user).count;
    float theirs = (float)snapshot_following(near->snapshot, near->nodes[peer]).count;
    float cosine = fminf(shared / sqrtf((own + 1) * (theirs + 1)), 1);
    return cosine * cosine * cosine;
}

static void add_votes(struct neighbourhood *near, uint32_t peer, peer_set bit,
                      struct sample follows) {
    float likeness = likeness_of(near, peer, follows);
    near->ties[peer].of[TIE_LIKENESS] = likeness;
    add_to_all(near, follows, TIE_PEER_VOTES, likeness);
    near->peers_of[peer] |= bit;
    for (uint32_t i = 0; i < follows.count; i++) {
        near->peers_of[near->neighbour_of[follows.ids[i]]] |= bit;
    }
}

static void consult_peers(struct neighbourhood *near) {
    struct top_list peers;
    top_list_init(&peers, PEERS_MAX, NULL);
    choose_peers(near, &peers);
    struct id_list lists[PEERS_MAX] = {0};
    for (uint32_t i = 0; i < peers.count; i++) {
        lists[i] = snapshot_following(near->snapshot, near->nodes[peers.items[i].id]);
    }
    uint32_t limit = sample_limit(lists, peers.count, PEER_BUDGET);
    for (uint32_t i = 0; i < peers.count; i++) {
        if (i + LOOKAHEAD < peers.count) id_list_prefetch(lists[i + LOOKAHEAD]);
        add_votes(near, peers.items[i].id, (peer_set)1 << i, take(near, lists[i], limit));
    }
    near->regression = (struct peer_regression){.count = peers.count};
    top_list_free(&peers);
    for (uint32_t neighbour = NEIGHBOUR_USER + 1; neighbour < near->count; neighbour++) {
        if (near->peers_of[neighbour] == 0) continue;
        peer_regression_add(&near->regression, near->peers_of[neighbour],
                            near->ties[neighbour].of[TIE_FOLLOWED] > 0);
    }
    peer_regression_solve(&near->regression);
}

WIDEST_VECTORS static void find_peaks(struct neighbourhood *near) {
    struct ties peak = {0};
    for (uint32_t c = 1; c < near->count; c++) {
        const struct ties *ties = &near->ties[c];
        if (ties->of[TIE_FOLLOWED] != 0) continue;
        for (unsigned t = 0; t < TIE_COUNT; t++) peak.of[t] = MAX(peak.of[t], ties->of[t]);
    }
    near->peak = peak;
}

static enum status reset(struct neighbourhood *near, uint32_t node_count, struct error *err) {
    for (uint32_t c = 1; c < near->count; c++) near->neighbour_of[near->nodes[c]] = 0;
    if (near->count > 0) clear_neighbours(near, 0, near->count);
    near->count = 1;
    make_room(near, NEIGHBOUR_USER);
    if (node_count <= near->node_bound) return STATUS_OK;
    scratch_release(&near->memory);
    /* Headroom, or a growing graph would outgrow it by the next query. */
    uint32_t bound = (uint32_t)MIN((uint64_t)node_count + node_count / 8 + 1024, UINT32_MAX);
    near->neighbour_of = SCRATCH_NEW(&near->memory, uint32_t, bound);
    near->node_bound = near->neighbour_of ? bound : 0;
    return scratch_status(&near->memory, err);
}

enum status neighbourhood_explore(struct neighbourhood *near, const struct snapshot *snapshot,
                                  node_id user, struct error *err) {
    TRY(reset(near, snapshot->node_count, err));
    near->snapshot = snapshot;
    near->user = user;
    near->rng = sample_rng(snapshot, user);
    if (user == NO_ID) {
        near->peak = (struct ties){0};
        near->regression.count = 0;
        return STATUS_OK;
    }
    neighbour_for(near, &near->count, user);
    add_to_all(near, take(near, snapshot_following(snapshot, user), FIRST_HOP_BUDGET), TIE_FOLLOWED,
               1);
    add_to_all(near, take(near, snapshot_followers(snapshot, user), FIRST_HOP_BUDGET), TIE_FOLLOWER,
               1);
    for (size_t i = 0; i < COUNT_OF(paths); i++) follow_paths(near, &paths[i]);
    consult_peers(near);
    near->ties[NEIGHBOUR_USER] = (struct ties){0};
    find_peaks(near);
    return STATUS_OK;
}

void neighbourhood_free(struct neighbourhood *near) {
    free(near->nodes);
    free(near->ties);
    free(near->peers_of);
    free(near->room.ids);
    scratch_release(&near->memory);
    *near = (struct neighbourhood){0};
}
