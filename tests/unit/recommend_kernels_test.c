#include "core/base/sparse_tally.h"
#include "core/recommend/order.h"
#include "core/recommend/peers.h"
#include "core/recommend/ppr.h"
#include "core/recommend/salsa.h"
#include "core/recommend/sample.h"
#include "tests/reference/recommend_reference.h"
#include "tests/support/check.h"

enum { SEEDS = 60 };

static double distance(const double *a, const double *b, uint32_t count) {
    double sum = 0;
    for (uint32_t i = 0; i < count; i++) sum += fabs(a[i] - b[i]);
    return sum;
}

TEST(ppr_is_within_its_tolerance) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rng rng = {seed};
        struct follow_matrix matrix;
        struct test_graph test;
        follow_matrix_random(&matrix, &rng, &test);
        node_id user = rng_below(&rng, matrix.count);
        double tolerance = seed % 2 ? PPR_TOLERANCE : 1e-3;
        double fast[MATRIX_MAX_NODES] = {0};
        double slow[MATRIX_MAX_NODES];
        struct error err;
        CHECK_OK(ppr_compute(test.snapshot, user, tolerance, &(struct control){0}, fast, &err));
        ppr_reference(&matrix, user, slow);
        CHECK(distance(fast, slow, matrix.count) <= tolerance, "seed %" PRIu64, seed);
        test_graph_destroy(&test);
    }
}

TEST(ppr_stops_when_cancelled) {
    struct test_graph test = test_graph_create(1);
    atomic_bool cancel = true;
    double score = 0;
    struct error err;
    assert_int_equal(ppr_compute(test.snapshot, 0, PPR_TOLERANCE,
                                 &(struct control){.cancel = &cancel}, &score, &err),
                     STATUS_CANCELLED);
    test_graph_destroy(&test);
}

TEST(salsa_is_where_its_walk_settles) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rng rng = {seed};
        struct follow_matrix matrix;
        struct test_graph test;
        follow_matrix_random(&matrix, &rng, &test);
        double fast[MATRIX_MAX_NODES];
        double slow[MATRIX_MAX_NODES];
        bool is_hub[MATRIX_MAX_NODES];
        uint32_t hubs = 0;
        for (uint32_t v = 0; v < matrix.count; v++) {
            fast[v] = rng_unit(&rng);
            is_hub[v] = fast[v] > 0.6;
            hubs += is_hub[v];
        }
        struct error err;
        CHECK_OK(salsa_from_scores(test.snapshot, hubs, fast, &err));
        salsa_reference(&matrix, is_hub, slow);
        CHECK(distance(fast, slow, matrix.count) < 1e-8, "seed %" PRIu64, seed);
        test_graph_destroy(&test);
    }
}

/* At the minimum of the penalised squared error, its slope along each weight is 0. */
TEST(peer_weights_minimise_the_error) {
    enum { ACCOUNTS = 200 };
    for (uint32_t count = 1; count <= PEERS_MAX; count += 7) {
        struct rng rng = {count};
        struct peer_regression regression = {.count = count};
        peer_set followers[ACCOUNTS];
        for (uint32_t a = 0; a < ACCOUNTS; a++) {
            followers[a] = rng_next(&rng);
            followers[a] = (followers[a] & rng_next(&rng)) >> (PEERS_MAX - count);
        }
        for (uint32_t peer = 0; peer < count; peer++) {
            uint32_t follows[ACCOUNTS];
            uint32_t follow_count = 0;
            for (uint32_t a = 0; a < ACCOUNTS; a++) {
                if (!(followers[a] >> peer & 1)) continue;
                follows[follow_count++] = a;
                regression.weights[peer] += (float)(a % 3 == 0);
            }
            peer_regression_count(&regression, peer, follows, follow_count, followers);
        }
        peer_regression_solve(&regression);
        for (uint32_t peer = 0; peer < count; peer++) {
            double slope = PEER_RIDGE * regression.weights[peer];
            for (uint32_t a = 0; a < ACCOUNTS; a++) {
                if (!(followers[a] >> peer & 1)) continue;
                slope += (double)peer_regression_predict(&regression, followers[a]) - (a % 3 == 0);
                slope += PEER_RIDGE_PER_FOLLOW * regression.weights[peer];
            }
            CHECK(fabs(slope) < 1e-3, "peer %" PRIu32 " of %" PRIu32 ": %g", peer, count, slope);
        }
    }
}

/* Account 0 has every other as a follower, in spans of uneven lengths. */
static struct test_graph star(uint32_t accounts) {
    struct test_graph test = test_graph_create(accounts);
    for (uint32_t start = 1; start <= 3; start++) {
        for (uint32_t u = start; u < accounts; u += 3) test_graph_follow(&test, u, 0);
        test_graph_commit(&test);
    }
    return test;
}

TEST(samples_are_small_and_unbiased) {
    enum { ACCOUNTS = 4000, DRAWS = 20000, BLOCK = 200 };
    struct test_graph test = star(ACCOUNTS + 1);
    struct id_list list = snapshot_followers(test.snapshot, 0);
    struct sample_room room = {0};
    struct rng rng = {1};
    for (uint32_t limit = 4; limit < 500; limit *= 5) {
        double seen[ACCOUNTS / BLOCK] = {0};
        for (unsigned draw = 0; draw < DRAWS; draw++) {
            struct sample sample = sample_list(list, limit, &rng, &room);
            assert_in_range(sample.count, 0, 2 * limit);
            for (uint32_t i = 0; i < sample.count; i++) {
                seen[(sample.ids[i] - 1) / BLOCK] += (double)sample.weight / DRAWS / BLOCK;
            }
        }
        for (size_t block = 0; block < COUNT_OF(seen); block++) {
            CHECK(fabs(seen[block] - 1) < 0.08, "limit %" PRIu32 ": %g", limit, seen[block]);
        }
    }
    struct sample whole = sample_list(list, ACCOUNTS, &rng, &room);
    assert_true(whole.count == ACCOUNTS && whole.weight == 1 &&
                whole.ids[ACCOUNTS - 1] == ACCOUNTS);
    free(room.ids);
    test_graph_destroy(&test);
}

TEST(long_lists_share_what_short_ones_leave) {
    const struct id_list lists[] = {{.count = 10}, {.count = 5000}, {.count = 0}, {.count = 900}};
    assert_int_equal(sample_limit(lists, 4, 1010), 500);
    assert_int_equal(sample_limit(lists, 4, 2), 1);
}

TEST(a_sparse_tally_agrees_with_an_array) {
    enum { MOST = 5000 };
    struct sparse_tally tally = {0};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rng rng = {seed};
        uint32_t bound = 1 + rng_below(&rng, (uint32_t)(seed + 1) * MOST / SEEDS);
        sparse_tally_reset(&tally, bound);
        double sums[MOST] = {0};
        uint32_t distinct = 0;
        for (uint32_t left = rng_below(&rng, 1U << seed % 15); left > 0; left--) {
            uint32_t id = rng_below(&rng, bound);
            sparse_tally_add(&tally, id, left);
            if (sums[id] == 0) assert_int_equal(tally.numbers.ids[++distinct], id);
            sums[id] += left;
        }
        assert_int_equal(tally.numbers.count, distinct + 1);
        for (uint32_t id = 0; id < bound; id++) {
            CHECK(sparse_tally_get(&tally, id) == sums[id], "seed %" PRIu64, seed);
        }
    }
    sparse_tally_free(&tally);
}

/* Whatever comes later, or not at all, is at most a little higher. Equal scores keep their order.
 */
TEST(scores_are_ordered_to_within_a_few_percent) {
    enum { MOST = 400 };
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct rng rng = {seed};
        uint32_t count = rng_below(&rng, MOST);
        uint32_t wanted = 1 + rng_below(&rng, seed % 2 ? MOST : 20);
        float scores[MOST];
        uint32_t positive = 0;
        for (uint32_t i = 0; i < count; i++) {
            double exponent = seed % 3 ? 20 * rng_unit(&rng) : rng_below(&rng, 3);
            scores[i] = rng_below(&rng, 4) ? (float)exp2(exponent - (double)seed) : 0;
            positive += scores[i] > 0;
        }
        uint32_t order[MOST];
        uint32_t ordered = order_by_score(scores, count, wanted, order);
        assert_int_equal(ordered, MIN(positive, wanted));
        for (uint32_t at = 0; at < ordered; at++) {
            float score = scores[order[at]];
            scores[order[at]] = 0;
            CHECK(score > 0, "seed %" PRIu64, seed);
            for (uint32_t i = 0; i < count; i++) {
                CHECK(scores[i] < 1.032F * score && (scores[i] != score || i > order[at]),
                      "seed %" PRIu64, seed);
            }
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ppr_is_within_its_tolerance),
        cmocka_unit_test(ppr_stops_when_cancelled),
        cmocka_unit_test(salsa_is_where_its_walk_settles),
        cmocka_unit_test(peer_weights_minimise_the_error),
        cmocka_unit_test(samples_are_small_and_unbiased),
        cmocka_unit_test(long_lists_share_what_short_ones_leave),
        cmocka_unit_test(a_sparse_tally_agrees_with_an_array),
        cmocka_unit_test(scores_are_ordered_to_within_a_few_percent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
