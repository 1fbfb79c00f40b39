#include "tests/support/test_society.h"

const struct community_options test_community_options = {
    .criterion = TOTEM_CG2,
    .bipartite = {.start = BIPARTITE_TWO_MODE, .projection = {{1, 100}, {1, 100}}}};

static uint32_t pick(struct test_society *society, uint32_t count, uint32_t group) {
    if (rng_below(&society->rng, 5) == 0) return rng_below(&society->rng, count);
    return group + society->groups * rng_below(&society->rng, count / society->groups);
}

void test_society_join(struct test_society *society, struct test_graph *test, uint32_t account,
                       uint32_t group) {
    for (uint32_t i = 0; i < society->follows; i++) {
        test_graph_follow(test, account, pick(society, society->accounts, group));
    }
    for (uint32_t i = 0; i < society->posts; i++) {
        uint32_t topic = pick(society, society->topics, group);
        test_graph_post(test, account, topic, 1 + rng_below(&society->rng, 1000));
    }
}

struct test_graph test_society_create(struct test_society *society) {
    struct test_graph test = test_graph_create(society->accounts);
    for (uint32_t account = 0; account < society->accounts; account++) {
        test_society_join(society, &test, account, account % society->groups);
    }
    test_graph_commit(&test);
    return test;
}
