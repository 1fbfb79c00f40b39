/* No answer may depend on how a list lies in memory: a daemon and its image must agree. */
#include "core/recommend/baseline.h"
#include "core/recommend/explain.h"
#include "core/recommend/method.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"
#include "tests/support/test_sources.h"

enum { ACCOUNTS = 5000, HUBS = 12, TOPICS = 3, ASKERS = 2 * HUBS, K = 30 };

static const struct control unhurried = {0};

/* The hubs follow, and are followed by, enough for every budget to cut their lists. */
static bool follows(uint64_t seed, uint32_t user, uint32_t target) {
    uint32_t one_in = MIN(user, target) < HUBS ? 1 + MIN(user, target) : 1500;
    return user != target && rng_mix(seed << 32 | user << 16 | target) % one_in == 0;
}

/* Each round adds follows all along the lists, so more rounds split them at other places. */
static struct test_graph build(uint64_t seed, uint32_t rounds, bool packed) {
    struct test_graph test = test_graph_create(ACCOUNTS);
    if (packed) graph_pack_from(test.graph, 0);
    for (uint32_t user = 0; user < ACCOUNTS; user++) test_graph_post(&test, user, user % TOPICS, 1);
    for (uint32_t round = 0; round < rounds; round++) {
        for (uint32_t user = 0; user < ACCOUNTS; user++) {
            for (uint32_t target = (user + round) % rounds; target < ACCOUNTS; target += rounds) {
                if (follows(seed, user, target)) test_graph_follow(&test, user, target);
            }
        }
        test_graph_commit(&test);
    }
    return test;
}

static uint32_t first_block_size(struct id_list list) {
    ID_LIST_FOREACH_BLOCK(block, list) return block.count;
    return 0;
}

/* Every way to ask, after those of enum method. */
enum { ASK_LIKE = METHOD_COUNT, ASK_FRIENDS_OF_FRIENDS, ASK_COUNT };

static struct top_list ask(const struct sources *sources, unsigned way, node_id user,
                           struct workspace_pool *pool) {
    struct error err;
    struct query query;
    CHECK_OK(query_init(&query, sources, user, NULL, 0, &err));
    struct top_list top;
    top_list_init(&top, K, &sources->snapshot->accounts);
    node_id example = user % HUBS;
    if (way == ASK_LIKE) query_set_like(&query, id_list_of(&example, 1));
    if (way == ASK_FRIENDS_OF_FRIENDS) {
        struct sparse_tally tally = {0};
        baseline_friends_of_friends(&query, &tally, &top);
        sparse_tally_free(&tally);
    } else {
        struct method_context context = {pool, &unhurried, .ppr_tolerance = 1e-3};
        enum method method = way == ASK_LIKE ? METHOD_BEST : (enum method)way;
        CHECK_OK(method_run(method, &query, ON_TOPIC_DEFAULT, &context, &top, &err));
    }
    query_free(&query);
    top_list_sort(&top);
    return top;
}

static void compare_answers(const struct sources sources[2], uint64_t seed) {
    struct workspace_pool pool = WORKSPACE_POOL_INIT;
    for (unsigned way = 0; way < ASK_COUNT; way++) {
        bool slow = way < METHOD_COUNT && method_is_slow((enum method)way);
        uint32_t listed = 0;
        for (node_id user = 1; user < ASKERS; user += slow ? HUBS : 1) {
            struct top_list one = ask(&sources[0], way, user, &pool);
            struct top_list other = ask(&sources[1], way, user, &pool);
            assert_int_equal(one.count, other.count);
            for (uint32_t i = 0; i < one.count; i++, listed++) {
                CHECK(one.items[i].id == other.items[i].id &&
                          one.items[i].score == other.items[i].score,
                      "seed %" PRIu64 ", way %u, user %" PRIu32, seed, way, user);
            }
            top_list_free(&one);
            top_list_free(&other);
        }
        CHECK(listed >= K, "way %u lists too few to compare", way);
    }
    workspace_pool_free(&pool);
}

static void compare_relationships(const struct sources sources[2]) {
    struct common_accounts common[2];
    for (unsigned side = 0; side < 2; side++) {
        const struct filter everyone = {.snapshot = sources[side].snapshot};
        common[side] = relationship_of(&everyone, 0, 1, 0).followed_by;
        assert_true(common[side].estimated);
    }
    assert_int_equal(common[0].count, common[1].count);
    assert_memory_equal(common[0].named, common[1].named, sizeof common[0].named);
}

TEST(two_layouts_give_the_same_answers) {
    for (uint64_t seed = 0; seed < 2; seed++) {
        struct test_graph graphs[2] = {build(seed, 1, false), build(seed, 3, seed % 2)};
        struct sources sources[2] = {test_sources(graphs[0].snapshot, 3, NULL),
                                     test_sources(graphs[1].snapshot, 3, NULL)};
        uint32_t differing = 0;
        for (node_id hub = 0; hub < HUBS; hub++) {
            differing += first_block_size(snapshot_followers(graphs[0].snapshot, hub)) !=
                         first_block_size(snapshot_followers(graphs[1].snapshot, hub));
        }
        CHECK(differing > 0, "the two layouts are the same");
        compare_answers(sources, seed);
        compare_relationships(sources);
        for (unsigned side = 0; side < 2; side++) {
            sources_release(&sources[side]);
            test_graph_destroy(&graphs[side]);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(two_layouts_give_the_same_answers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
