/* The accounts within a few steps of a user, and how each is tied to them. The work is bounded
 * whatever the degrees: long lists are sampled, with a seed that depends on the user's name. */
#pragma once

#include "core/graph/snapshot.h"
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

/* Reused from query to query by one thread at a time: 4 bytes an account, and a few megabytes. */
struct neighbourhood {
    /* Neighbours are numbered from 1 in order of discovery. Number 0 stands for everyone else, and
     * has no ties, so that sums over a list need no test. The user has no ties either. */
    uint32_t *neighbour_of; /* By node. */
    node_id *nodes;         /* By neighbour. */
    struct ties *ties;      /* By neighbour. */
    peer_set *peers_of;     /* By neighbour: the peers that follow it, and itself if it is one. */
    uint32_t count;         /* Number 0 included. */
    size_t capacity;
    uint32_t node_bound;
    struct ties peak; /* The largest of each tie among those whom the user does not follow. */
    struct peer_regression regression;

    const struct snapshot *snapshot;
    node_id user;
    struct rng rng;
    struct sample_room room;
    struct scratch memory;
};

/* Start from {0}. Replaces what it held. A `user` of NO_ID has no neighbours. */
enum status neighbourhood_explore(struct neighbourhood *near, const struct snapshot *snapshot,
                                  node_id user, struct error *err);
void neighbourhood_free(struct neighbourhood *near);

static inline const struct ties *neighbourhood_ties(const struct neighbourhood *near,
                                                    node_id node) {
    return &near->ties[near->neighbour_of[node]];
}
