/* The facts behind a recommendation, and how two accounts stand with each other. They are read from
 * the live graph, so they are true whatever method made the list. Each call reads at most a few
 * thousand follows. */
#pragma once

#include "core/recommend/query.h"

enum { EXPLAIN_NAMES = 3 };

/* Accounts that link a user and another account. Left out are those that `reason_filter` bars, that
 * the user hides, and that have a block either way with one of the two. */
struct common_accounts {
    uint32_t count;
    bool estimated;               /* Both lists were long, so it comes from a sample. */
    node_id named[EXPLAIN_NAMES]; /* The most followed first. */
    uint32_t named_count;
};

struct explanation {
    struct common_accounts followed_by;    /* The user's follows that follow the candidate. */
    struct common_accounts shared_follows; /* Both follow these. None is named. */
    bool follows_user;
    bool interacts; /* The user with the candidate, lately. */
    bool trending;
    /* The candidate's topics that were asked for or are similar to one, or without given topics,
     * those that the user posts on too; the strongest first. */
    topic_id topics[EXPLAIN_NAMES];
    uint32_t topic_count;
};

struct explanation explain(struct query *query, const struct filter *reason_filter,
                           node_id candidate);

/* What the other account is to the user. */
struct relationship {
    bool following;
    bool follower;
    bool blocking;
    bool blocked;
    bool hidden; /* Or dismissed. */
    struct common_accounts followed_by;
};

/* In the filter's snapshot. `now_ms` is the wall clock. */
struct relationship relationship_of(const struct filter *reason_filter, node_id user, node_id other,
                                    int64_t now_ms);
