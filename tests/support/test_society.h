/* Seeded graphs with groups, for tests of communities. */
#pragma once

#include "core/base/rng.h"
#include "core/community/method.h"
#include "tests/support/test_graph.h"

/* Account or topic i is in group i modulo `groups`, and four picks in five stay in the group. */
struct test_society {
    uint32_t accounts;
    uint32_t topics;
    uint32_t groups;
    uint32_t follows; /* Picks for each account, as is the next. */
    uint32_t posts;
    struct rng rng;
};

/* Committed. */
struct test_graph test_society_create(struct test_society *society);

/* Queues an account's follows and posts, as a member of that group. */
void test_society_join(struct test_society *society, struct test_graph *test, uint32_t account,
                       uint32_t group);

extern const struct community_options test_community_options;
