/* The accounts within a few steps of a user, and how each is tied to them. The work is bounded
 * whatever the degrees: long lists are sampled, with a seed that depends on the user's name. */
#pragma once

#include "core/base/numbering.h"
#include "core/recommend/peers.h"
#include "core/recommend/sample.h"

/* How an account v is tied to the user u. A path through m counts 1 over the length of the list of
 * m's that holds v (resource allocation), so that hubs say little. */
enum tie {
    TIE_FOLLOWED,       /* u → v: 0 or 1. */
    TIE_FOLLOWER,       /* u ← v: 0 or 1. */
    TIE_ONWARD,         /* u → m → v */
    TIE_SAME_FOLLOWS,   /* u → m ← v */
    TIE_SAME_FOLLOWERS, /* u ← m → v */
    TIE_BACKWARD,       /* u ← m ← v */
    TIE_LIKENESS,   /* For a peer, one of those most like u: the cubed cosine of their follows. */
    TIE_PEER_VOTES, /* The likeness of the peers that follow v. */
    TIE_COUNT,
};

struct ties {
    float of[TIE_COUNT];
};

/* Reused from query to query by one thread at a time: 2 bits an account, and a few megabytes. */
struct neighbourhood {
    /* Number 0 stands for everyone else, and has no ties, so that sums over a list need no test.
     * The user has no ties either. Those whom the user follows come next, and then the strangers.
     */
    struct numbering neighbours;
    uint32_t first_stranger;
    struct ties *ties; /* By neighbour. */
    size_t ties_capacity;
    peer_set *peers_of; /* By neighbour: the peers that follow it, and itself if it is one. */
    size_t peers_capacity;
    bool followers_sampled; /* The user has too many for TIE_FOLLOWER to be exact. */
    struct ties peak;       /* The largest of each tie among the strangers. */
    struct peer_regression regression;

    const struct snapshot *snapshot;
    node_id user;
    struct rng rng;
    struct sample_room room;
};

/* Start from {0}. Replaces what it held. A `user` of NO_ID has no neighbours. */
void neighbourhood_explore(struct neighbourhood *near, const struct snapshot *snapshot,
                           node_id user);
void neighbourhood_free(struct neighbourhood *near);

static inline const struct ties *neighbourhood_ties(const struct neighbourhood *near,
                                                    node_id node) {
    return &near->ties[numbering_find(&near->neighbours, node)];
}

/* The weighted sum of each neighbour's ties, for the caller to free. */
float *neighbourhood_weigh(const struct neighbourhood *near, const struct ties *weights);
