#include "core/rank/trust.h"

#include "core/base/rng.h"
#include "core/graph/activity.h"
#include "core/rank/spam.h"
#include "core/rank/trending.h"
#include "tests/reference/graph_model.h"
#include "tests/reference/rank_reference.h"
#include "tests/support/check.h"

enum { REAL = 2000, RING = 100, NOW = 1700000000, HISTORY = 400 * DAY_SECONDS };

static const struct control serial = {0};

/* A time of 0 is unknown. */
static void follow_at(struct test_graph *test, uint32_t user, uint32_t target, uint32_t time) {
    if (user != target) test_graph_event(test, EVENT_FOLLOW, user, target)->time_ms = time * 1000LL;
}

/* Accounts join one by one until a day ago. Each follows 15 older ones, and half follow back. */
static struct test_graph site(bool timed) {
    struct test_graph test = test_graph_create(0);
    struct rng rng = {1};
    for (uint32_t user = 1; user < REAL; user++) {
        uint32_t time = timed ? NOW - DAY_SECONDS - HISTORY / REAL * (REAL - user) : 0;
        if (user == 1) follow_at(&test, 0, 1, time);
        for (int i = 0; i < 15; i++) {
            uint32_t target = rng_below(&rng, user);
            follow_at(&test, user, target, time);
            if (i % 2) follow_at(&test, target, user, time);
        }
    }
    test_graph_commit(&test);
    return test;
}

/* Each member follows the first, its leader, and the next ten. They take the next ids. */
static void add_ring(struct test_graph *test, uint32_t size, uint32_t time) {
    for (uint32_t i = 0; i < size; i++) follow_at(test, REAL + i, REAL + (i + 1) % size, time);
    for (uint32_t i = 0; i < size; i++) {
        follow_at(test, REAL + i, REAL, time);
        for (uint32_t k = 2; k <= 10; k++) follow_at(test, REAL + i, REAL + (i + k) % size, time);
    }
}

/* All but the leader follow 100 strangers, of whom 2 follow back. */
static void follow_strangers(struct test_graph *test, uint32_t time) {
    struct rng rng = {2};
    for (uint32_t i = 1; i < RING; i++) {
        for (int k = 0; k < 100; k++) {
            uint32_t stranger = rng_below(&rng, REAL);
            follow_at(test, REAL + i, stranger, time);
            if (k < 2) follow_at(test, stranger, REAL + i, time);
        }
    }
}

static const struct trust *trust_of(struct test_graph *test) {
    const struct trust *trust = NULL;
    struct error err;
    CHECK_OK(trust_compute(test_graph_commit(test), TRUST_DEFAULTS, &serial, &trust, &err));
    return trust;
}

static uint32_t members_from(const struct node_set *set, node_id first) {
    uint32_t count = 0;
    NODE_SET_FOREACH(node, set) count += node >= first;
    return count;
}

TEST(any_series_of_changes_and_seeds_gives_the_fresh_scores) {
    for (uint64_t seed = 0; seed < 6; seed++) {
        struct rng rng = {seed};
        struct graph_model model = {0};
        struct test_graph test = test_graph_create(0);
        struct pagerank *solver = pagerank_create(NULL);
        struct pagerank_params params = {.damping = seed % 2 ? 0.85 : 0.5,
                                         .tolerance = seed % 3 ? 1e-6 : 1e-11};
        for (int round = 0; round < 100; round++) {
            for (uint32_t n = rng_below(&rng, 8); n > 0; n--) graph_model_step(&model, &test, &rng);
            const struct snapshot *snapshot = test_graph_commit(&test);
            struct node_set *seeds = node_set_create(snapshot->node_count, NULL);
            for (node_id node = 0; node < snapshot->node_count; node++) {
                bool drawn = rng_mix(node + (uint64_t)(round + node) / 10 * 1000) % 4 == 0;
                node_set_put(seeds, node, drawn && snapshot_is_active(snapshot, node));
            }
            const struct rank_vector *vector = NULL;
            struct error err;
            pagerank_set_seeds(solver, seeds);
            CHECK_OK(pagerank_refresh(solver, snapshot, params, &serial, &vector, &err));
            struct reference_graph graph = reference_graph_of(snapshot);
            double *exact = reference_seeded_pagerank(&graph, params.damping, seeds);
            double error = 0;
            for (node_id node = 0; node < graph.nodes; node++) {
                CHECK(rank_vector_score(vector, node) >= 0, "account %u", node);
                error += fabs(rank_vector_score(vector, node) - exact[node]);
            }
            CHECK(error <= vector->report.error_bound &&
                      vector->report.error_bound <= params.tolerance,
                  "seed %" PRIu64 ", round %d: error %g, bound %g", seed, round, error,
                  vector->report.error_bound);
            free(exact);
            free(graph.edges);
            shared_release(vector);
            shared_release(seeds);
        }
        pagerank_destroy(solver);
        test_graph_destroy(&test);
    }
}

TEST(a_batch_of_new_accounts_cannot_buy_seeds_however_large) {
    struct test_graph test = site(true);
    add_ring(&test, 10 * REAL, NOW);
    const struct trust *trust = trust_of(&test);
    assert_true(trust->automatic && trust->seeds->count > 100);
    assert_int_equal(members_from(trust->seeds, REAL / 2), 0);
    assert_true(trust_score(trust, REAL) == 0 && trust_weight(trust, REAL + 1) == 0);
    shared_release(trust);
    test_graph_destroy(&test);
}

TEST(a_closed_ring_older_than_everyone_gets_no_seeds) {
    struct test_graph test = site(true);
    add_ring(&test, 20, NOW - 2 * HISTORY);
    for (uint32_t i = 0; i < 20 * 20; i++)
        follow_at(&test, REAL + i / 20, REAL + i % 20, NOW - 2 * HISTORY);
    const struct trust *trust = trust_of(&test);
    assert_int_equal(members_from(trust->seeds, REAL), 0);
    shared_release(trust);
    test_graph_destroy(&test);
}

TEST(picked_seeds_stay_until_the_graph_has_moved_on) {
    struct test_graph test = site(true);
    struct trust_tracker *tracker = trust_tracker_create(NULL);
    const struct trust *trusts[4] = {0};
    for (int step = 0; step < 4; step++) {
        if (step == 1) test_graph_post(&test, 5, 0, 1);
        if (step == 2) follow_at(&test, REAL - 1, 700, NOW);
        if (step == 3) {
            NODE_SET_FOREACH(node, trusts[0]->seeds) test_graph_event(&test, EVENT_DELETE, node, 0);
        }
        struct error err;
        CHECK_OK(trust_refresh(tracker, test_graph_commit(&test), TRUST_DEFAULTS, &serial,
                               &trusts[step], &err));
    }
    assert_ptr_equal(trusts[0], trusts[1]);
    assert_true(node_set_equal(trusts[0]->seeds, trusts[2]->seeds));
    CHECK(trusts[2]->vector->report.passes < trusts[0]->vector->report.passes / 2, "%g passes",
          trusts[2]->vector->report.passes);
    assert_true(trusts[3]->seeds->count > 100);
    NODE_SET_FOREACH(node, trusts[3]->seeds) assert_true(snapshot_is_active(test.snapshot, node));
    for (int step = 0; step < 4; step++) shared_release(trusts[step]);
    trust_tracker_destroy(tracker);
    test_graph_destroy(&test);
}

TEST(spammers_and_their_leader_are_suspects_but_a_newcomer_is_not) {
    static const struct {
        bool timed;
        uint32_t ring_time;
    } cases[] = {{true, NOW}, {true, 0}, {false, 0}, {true, NOW - HISTORY / 8}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct test_graph test = site(cases[i].timed);
        add_ring(&test, RING, cases[i].ring_time);
        follow_strangers(&test, cases[i].ring_time);
        for (uint32_t k = 0; k < 30; k++)
            follow_at(&test, REAL + RING, k, cases[i].timed ? NOW : 0);
        const struct trust *trust = trust_of(&test);
        uint32_t caught = members_from(trust->suspects, REAL);
        CHECK(caught >= 0.9 * RING && trust->suspects->count - caught <= REAL / 200 &&
                  trust_is_suspect(trust, REAL) && !trust_is_suspect(trust, REAL + RING),
              "case %zu: %u of the ring among %u suspects", i, caught, trust->suspects->count);
        struct ranking *suspicious = NULL;
        struct error err;
        CHECK_OK(trust_rank_suspicious(trust, test.snapshot, &serial, &suspicious, &err));
        assert_int_equal(suspicious->items[0].node, REAL);
        shared_release(suspicious);
        shared_release(trust);
        test_graph_destroy(&test);
    }
}

TEST(a_group_that_joined_together_has_no_vote_but_is_not_suspect) {
    struct test_graph test = site(true);
    add_ring(&test, RING, NOW);
    for (uint32_t i = 0; i < RING / 2; i++) follow_at(&test, REAL - 500 + i, REAL + 2 * i, NOW);
    const struct trust *trust = trust_of(&test);
    for (node_id node = REAL; node < REAL + RING; node++) {
        assert_true(trust_score(trust, node) > 0 && trust_weight(trust, node) == 0);
        assert_false(trust_is_suspect(trust, node));
    }
    assert_int_equal(trust->voteless->count, RING);
    shared_release(trust);
    test_graph_destroy(&test);
}

TEST(a_site_where_nobody_follows_back_has_no_suspects) {
    struct test_graph test = test_graph_create(REAL);
    struct rng rng = {3};
    for (uint32_t i = 0; i < 150 * REAL; i++) follow_at(&test, i % REAL, rng_below(&rng, REAL), 0);
    const struct trust *trust = trust_of(&test);
    assert_int_equal(trust->suspects->count, 0);
    shared_release(trust);
    test_graph_destroy(&test);
}

TEST(patterns_kept_up_by_changes_equal_fresh_ones) {
    struct test_graph test = site(true);
    struct spam_patterns kept = {0};
    struct spam_patterns hurried = {0};
    const struct snapshot *before = NULL;
    for (uint32_t step = 0; step < 5; step++) {
        if (step == 1) add_ring(&test, RING, NOW);
        if (step == 2) follow_strangers(&test, NOW);
        for (uint32_t k = 0; step == 3 && k < 30 * REAL; k++) {
            test_graph_event(&test, EVENT_UNFOLLOW, REAL + 1 + k / REAL, k % REAL);
        }
        if (step == 4) test_graph_event(&test, EVENT_DELETE, REAL + 50, 0);
        const struct snapshot *after = snapshot_retain(test_graph_commit(&test));
        struct spam_patterns fresh = {0};
        struct error err;
        CHECK_OK(spam_patterns_update(&kept, before, after, UINT32_MAX, &serial, &err));
        CHECK_OK(spam_patterns_update(&fresh, NULL, after, UINT32_MAX, &serial, &err));
        CHECK_OK(spam_patterns_update(&hurried, before, after, 0, &serial, &err));
        /* A burst of follows is never deferred, and the rest is caught up with. */
        assert_true(node_set_equal(hurried.matching[SPAM_YOUNG], fresh.matching[SPAM_YOUNG]));
        for (int calls = 0; hurried.deferred->count > 0; calls++) {
            assert_true(calls < 100);
            CHECK_OK(spam_patterns_update(&hurried, after, after, 0, &serial, &err));
        }
        for (int i = 0; i < SPAM_PATTERN_COUNT; i++) {
            assert_true(node_set_equal(hurried.matching[i], fresh.matching[i]));
            CHECK(node_set_equal(kept.matching[i], fresh.matching[i]), "step %u, pattern %d", step,
                  i);
        }
        assert_int_equal(node_set_has(kept.matching[SPAM_PROMOTED], REAL), step == 2);
        spam_patterns_free(&fresh);
        snapshot_release(before);
        before = after;
    }
    snapshot_release(before);
    spam_patterns_free(&kept);
    spam_patterns_free(&hurried);
    test_graph_destroy(&test);
}

TEST(the_stored_form_is_whole_or_refused) {
    struct test_graph test = site(true);
    add_ring(&test, RING, NOW);
    follow_strangers(&test, NOW);
    const struct trust *trust = trust_of(&test);
    const struct trust *copy = NULL;
    struct buffer bytes = {0};
    struct error err;
    trust_encode(trust, &bytes);
    for (size_t length = 0; length < bytes.length; length += 1 + length / 4) {
        struct decoder cut = decoder_of((struct text){bytes.data, length});
        assert_int_equal(trust_decode(&cut, test.snapshot, &copy, &err), STATUS_CORRUPT);
    }
    struct decoder in = decoder_of(buffer_text(&bytes));
    CHECK_OK(trust_decode(&in, test.snapshot, &copy, &err));
    assert_true(node_set_equal(trust->seeds, copy->seeds));
    for (node_id node = 0; node < REAL + RING; node++) {
        assert_true(trust_weight(trust, node) == trust_weight(copy, node));
    }
    buffer_free(&bytes);
    shared_release(copy);
    shared_release(trust);
    test_graph_destroy(&test);
}

static double trend_of(struct test_graph *test, const struct trust *trust, node_id node) {
    struct ranking *trending = NULL;
    struct error err;
    CHECK_OK(trending_compute(test_graph_commit(test), trust, &serial, &trending, &err));
    double score = 0;
    for (uint32_t i = 0; i < trending->count; i++) {
        assert_true(isfinite(trending->items[i].score));
        if (trending->items[i].node == node) score = trending->items[i].score;
    }
    shared_release(trending);
    return score;
}

#define CHECK_TREND(test, node, expected)                                                          \
    CHECK(fabs(trend_of(test, NULL, node) - (expected)) < 1e-6, "%g", trend_of(test, NULL, node))

TEST(trending_counts_each_lasting_follow_once_by_its_age) {
    enum { RISING = 100, FADED, LOOPED, LEFT, AHEAD, UNTIMED, SPREAD };
    struct test_graph test = test_graph_create(400);
    for (uint32_t user = 0; user < 10; user++) follow_at(&test, user, RISING, NOW);
    for (uint32_t user = 0; user < 40; user++) follow_at(&test, user, FADED, NOW - 6 * DAY_SECONDS);
    for (uint32_t user = 0; user < 40; user++) follow_at(&test, user, UNTIMED, 0);
    follow_at(&test, 50, LOOPED, NOW - 2 * DAY_SECONDS);
    for (int loop = 0; loop < 20; loop++) {
        test_graph_event(&test, EVENT_UNFOLLOW, 50, LOOPED)->time_ms = NOW * 1000LL;
        test_graph_commit(&test);
        follow_at(&test, 50, LOOPED, NOW);
    }
    follow_at(&test, 51, LEFT, NOW);
    test_graph_commit(&test);
    test_graph_event(&test, EVENT_UNFOLLOW, 51, LEFT);
    for (uint32_t i = 0; i < 200; i++) follow_at(&test, 52, SPREAD + i, NOW);
    CHECK_TREND(&test, RISING, 10);
    CHECK_TREND(&test, FADED, 5);
    CHECK_TREND(&test, UNTIMED, 0);
    CHECK_TREND(&test, LOOPED, 0.5);
    CHECK_TREND(&test, LEFT, 0);
    CHECK_TREND(&test, SPREAD, 0.1);
    /* One wrong time neither trends nor ages the rest by more than the hour that it may lead. */
    follow_at(&test, 53, AHEAD, NOW + 1000 * DAY_SECONDS);
    CHECK_TREND(&test, AHEAD, 0);
    assert_true(trend_of(&test, NULL, RISING) > 9.8);
    test_graph_destroy(&test);
}

TEST(an_import_stamped_with_one_time_is_no_trend) {
    struct test_graph test = test_graph_create(3000);
    for (uint32_t user = 2; user < 3000; user++) follow_at(&test, user, 0, NOW - 60);
    CHECK_TREND(&test, 0, 0);
    for (uint32_t user = 2; user < 7; user++) follow_at(&test, user, 1, NOW);
    CHECK_TREND(&test, 0, 0);
    CHECK_TREND(&test, 1, 5);
    test_graph_destroy(&test);
}

TEST(a_ring_does_not_trend) {
    struct test_graph test = site(true);
    add_ring(&test, RING, NOW);
    for (int stage = 0; stage < 2; stage++) {
        if (stage == 1) follow_strangers(&test, NOW - 1);
        const struct trust *trust = trust_of(&test);
        assert_true(trend_of(&test, NULL, REAL) > 10 && trend_of(&test, trust, REAL) == 0);
        shared_release(trust);
    }
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_series_of_changes_and_seeds_gives_the_fresh_scores),
        cmocka_unit_test(a_batch_of_new_accounts_cannot_buy_seeds_however_large),
        cmocka_unit_test(a_closed_ring_older_than_everyone_gets_no_seeds),
        cmocka_unit_test(picked_seeds_stay_until_the_graph_has_moved_on),
        cmocka_unit_test(spammers_and_their_leader_are_suspects_but_a_newcomer_is_not),
        cmocka_unit_test(a_group_that_joined_together_has_no_vote_but_is_not_suspect),
        cmocka_unit_test(a_site_where_nobody_follows_back_has_no_suspects),
        cmocka_unit_test(patterns_kept_up_by_changes_equal_fresh_ones),
        cmocka_unit_test(the_stored_form_is_whole_or_refused),
        cmocka_unit_test(trending_counts_each_lasting_follow_once_by_its_age),
        cmocka_unit_test(an_import_stamped_with_one_time_is_no_trend),
        cmocka_unit_test(a_ring_does_not_trend),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
