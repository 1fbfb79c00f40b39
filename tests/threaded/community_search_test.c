#include "tests/support/check.h"

#include "core/community/louvain.h"
#include "core/community/refine.h"
#include "core/community/two_mode.h"
#include "core/community/update.h"
#include "tests/reference/community_reference.h"
#include "tests/support/test_society.h"

static struct detection *begin(const struct snapshot *snapshot, enum community_method method,
                               unsigned threads) {
    struct detection *detection = mem_alloc(sizeof *detection);
    struct error err;
    CHECK_OK(detection_init(detection, snapshot, method, &test_community_options,
                            &(struct control){.threads = threads}, &err));
    labels_separate(detection->labels, detection->network.node_count);
    return detection;
}

static void end(struct detection *detection) {
    detection_free(detection);
    free(detection);
}

TEST(a_search_is_the_same_on_any_number_of_threads) {
    struct test_society society = {2000, 200, 10, 4, 2, {1}};
    struct test_graph test = test_society_create(&society);
    struct error err;
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        struct detection *one = begin(test.snapshot, method, 1);
        struct detection *many = begin(test.snapshot, method, 3);
        CHECK_OK(detection_warm(one, one->labels, one->network.node_count, NULL, &err));
        CHECK_OK(detection_warm(many, many->labels, many->network.node_count, NULL, &err));
        assert_memory_equal(one->labels, many->labels, one->network.node_count * sizeof(uint32_t));
        end(one);
        end(many);
    }
    test_graph_destroy(&test);
}

/* As on a graph too large to copy, whose first levels are too large to store. */
TEST(planted_groups_are_found_with_little_or_no_room) {
    struct test_society society = {1500, 0, 10, 12, 0, {2}};
    struct test_graph test = test_society_create(&society);
    struct error err;
    struct community_network follows;
    CHECK_OK(network_of_follows(test.snapshot, &follows, &err));
    for (uint64_t room = 0; room <= 8000; room += 8000) {
        struct detection *detection = begin(test.snapshot, COMMUNITY_LOUVAIN, 2);
        struct search_params search = {.pool = &detection->pool, .max_rounds = 2, .room = room};
        uint32_t *labels = detection->labels;
        double modularity = 0;
        CHECK_OK(louvain_run(&search, &follows, labels, &modularity, &err));
        for (node_id node = 0; node < 1500; node++) assert_int_equal(labels[node], node % 10);
        assert_true(fabs(modularity - reference_modularity(test.snapshot, labels)) < 1e-9);
        end(detection);
    }
    network_free(&follows);
    test_graph_destroy(&test);
}

/* Large groups are summed from one end of each follow, and small ones repeat their neighbours. */
TEST(groups_have_the_links_of_their_members_however_they_are_stored) {
    enum { ACCOUNTS = 1200 };
    struct test_society society = {ACCOUNTS, 0, 6, 5, 0, {4}};
    struct test_graph test = test_society_create(&society);
    struct detection *detection = begin(test.snapshot, COMMUNITY_LOUVAIN, 2);
    static const uint32_t counts[][2] = {{600, 300}, {600, 7}, {30, 7}};
    static const uint64_t rooms[] = {0, 5000, 13000, 100000};
    uint32_t identity[ACCOUNTS];
    labels_separate(identity, ACCOUNTS);
    for (size_t trial = 0; trial < COUNT_OF(counts) * COUNT_OF(rooms); trial++) {
        uint64_t room = rooms[trial % COUNT_OF(rooms)];
        struct community_network level = {0};
        struct pool_worker *worker = &detection->pool.workers[0];
        for (size_t height = 0; height < 2; height++) {
            uint32_t count = counts[trial / COUNT_OF(rooms)][height];
            uint32_t group_of[ACCOUNTS];
            for (uint32_t node = 0; node < ACCOUNTS; node++) group_of[node] = node % count;
            struct error err;
            CHECK_OK(network_aggregate(&level, &detection->network, group_of, count,
                                       &detection->pool, room, &err));
            assert_in_range(level.rows.word_count, room == 100000, room);
            int64_t *right = mem_zeroed((size_t)count * count, sizeof *right);
            for (node_id user = 0; user < ACCOUNTS; user++) {
                ID_LIST_FOREACH(target, snapshot_following(test.snapshot, user)) {
                    if (level.of_base[user] == level.of_base[target]) continue;
                    right[level.of_base[user] * count + level.of_base[target]]++;
                    right[level.of_base[target] * count + level.of_base[user]]++;
                }
            }
            for (uint32_t group = 0; group < count; group++) {
                row_gather(network_row(&level, &worker->reader, group), identity, &worker->links);
                for (uint32_t other = 0; other < count; other++) {
                    CHECK(counter_sum(&worker->links, other) == right[group * count + other],
                          "trial %zu, height %zu", trial, height);
                }
                counter_clear(&worker->links);
            }
            free(right);
        }
        network_free(&level);
    }
    end(detection);
    test_graph_destroy(&test);
}

TEST(a_projection_obeys_its_threshold_and_hub_limit) {
    struct test_graph test = test_graph_create(4);
    static const uint32_t posts[][2] = {{0, 0}, {1, 0}, {2, 0}, {3, 0}, {0, 1},
                                        {1, 1}, {0, 2}, {1, 2}, {2, 2}};
    for (size_t i = 0; i < COUNT_OF(posts); i++)
        test_graph_post(&test, posts[i][0], posts[i][1], 1);
    static const struct {
        enum side side;
        struct projection_rule rule;
        uint32_t links;
    } cases[] = {{SIDE_ACCOUNTS, {1, 4}, 6}, {SIDE_ACCOUNTS, {1, 3}, 3}, {SIDE_ACCOUNTS, {2, 3}, 1},
                 {SIDE_TOPICS, {2, 3}, 3},   {SIDE_TOPICS, {3, 3}, 1},   {SIDE_TOPICS, {1, 2}, 1}};
    struct detection *detection = begin(test_graph_commit(&test), COMMUNITY_BIPARTITE, 2);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct projection projection;
        struct error err;
        CHECK_OK(projection_init(&projection, &detection->network, 4, cases[i].side, cases[i].rule,
                                 &detection->pool, 100, &err));
        CHECK(projection.network.total_volume == 2 * (int64_t)cases[i].links, "case %zu", i);
        network_free(&projection.network);
    }
    end(detection);
    test_graph_destroy(&test);
}

/* Pairs of accounts share a topic, and half of them also share one hub. Work that grew with the
 * square of the hub would take minutes here. */
TEST(a_hub_topic_is_no_obstacle_to_any_start) {
    enum { ACCOUNTS = 40000 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t account = 0; account < ACCOUNTS; account++) {
        test_graph_post(&test, account, 1 + account / 2, 1);
        if (account < ACCOUNTS / 2) test_graph_post(&test, account, 0, 1);
    }
    test_graph_commit(&test);
    for (enum bipartite_start start = 0; start < BIPARTITE_START_COUNT; start++) {
        struct detection *detection = begin(test.snapshot, COMMUNITY_BIPARTITE, 2);
        struct error err;
        detection->options.bipartite.start = start;
        detection->options.bipartite.objective = start % BIPARTITE_OBJECTIVE_COUNT;
        CHECK_OK(detection_fresh(detection, &err));
        for (node_id account = ACCOUNTS / 2; account < ACCOUNTS; account += 2) {
            assert_int_equal(detection->labels[account], detection->labels[account + 1]);
            assert_int_not_equal(detection->labels[account], detection->labels[account - 1]);
        }
        end(detection);
    }
    test_graph_destroy(&test);
}

TEST(pieces_are_those_of_a_flood_fill) {
    enum { ACCOUNTS = 120 };
    for (uint64_t seed = 1; seed <= 40; seed++) {
        struct test_society society = {ACCOUNTS, 0, 6, 1 + seed % 5, 0, {seed}};
        struct test_graph test = test_society_create(&society);
        struct detection *detection = begin(test.snapshot, COMMUNITY_LOUVAIN, 1);
        uint32_t labels[ACCOUNTS];
        uint32_t parts[ACCOUNTS];
        uint32_t least[ACCOUNTS];
        for (node_id node = 0; node < ACCOUNTS; node++) labels[node] = rng_below(&society.rng, 3);
        labels_separate(least, ACCOUNTS);
        for (node_id step = 0; step < ACCOUNTS * ACCOUNTS; step++) {
            node_id user = step % ACCOUNTS;
            ID_LIST_FOREACH(target, snapshot_following(test.snapshot, user)) {
                if (labels[user] == labels[target])
                    least[user] = least[target] = MIN(least[user], least[target]);
            }
        }
        struct error err;
        CHECK_OK(refine_into_pieces(&detection->network, labels, &detection->pool, parts, &err));
        assert_memory_equal(parts, least, sizeof parts);
        end(detection);
        test_graph_destroy(&test);
    }
}

TEST(a_cancelled_run_gives_nothing) {
    struct test_society society = {600, 60, 6, 3, 2, {3}};
    struct test_graph test = test_society_create(&society);
    atomic_bool cancel = true;
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        struct catalog_update update = {.snapshot = test.snapshot,
                                        .method = method,
                                        .options = test_community_options,
                                        .next_id = 1};
        const struct catalog *catalog = NULL;
        struct error err;
        assert_int_equal(catalog_update(&update, &(struct control){&cancel, 2}, &catalog, &err),
                         STATUS_CANCELLED);
        assert_null(catalog);
    }
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_search_is_the_same_on_any_number_of_threads),
        cmocka_unit_test(planted_groups_are_found_with_little_or_no_room),
        cmocka_unit_test(groups_have_the_links_of_their_members_however_they_are_stored),
        cmocka_unit_test(a_projection_obeys_its_threshold_and_hub_limit),
        cmocka_unit_test(a_hub_topic_is_no_obstacle_to_any_start),
        cmocka_unit_test(pieces_are_those_of_a_flood_fill),
        cmocka_unit_test(a_cancelled_run_gives_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
