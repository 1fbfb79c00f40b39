#include "core/rank/pagerank.h"

#include "core/rank/push.h"
#include "tests/reference/graph_model.h"
#include "tests/reference/rank_reference.h"
#include "tests/support/check.h"
#include "tools/lab/study/power_method.h"

static const struct pagerank_params usual = {.damping = 0.85, .tolerance = 1e-6};
static const struct control serial = {0};

static double true_error(const struct rank_vector *vector, const struct snapshot *snapshot) {
    struct reference_graph graph = reference_graph_of(snapshot);
    double *exact = reference_pagerank(&graph, vector->report.damping);
    double error = 0;
    for (node_id node = 0; node < graph.nodes; node++) {
        double score = rank_vector_score(vector, node);
        CHECK((score > 0) == snapshot_is_active(snapshot, node), "node %u scores %g", node, score);
        error += fabs(score - exact[node]);
    }
    free(exact);
    free(graph.edges);
    return error;
}

static struct rank_report checked(const struct rank_vector *vector, const struct snapshot *snapshot,
                                  double tolerance) {
    struct rank_report report = vector->report;
    double error = true_error(vector, snapshot);
    CHECK(error <= report.error_bound && report.error_bound <= tolerance,
          "seq %" PRIu64 ", damping %g: error %g, bound %g, tolerance %g", snapshot->seq,
          report.damping, error, report.error_bound, tolerance);
    return report;
}

static const struct rank_vector *refresh(struct pagerank *solver, struct test_graph *test,
                                         struct pagerank_params params) {
    struct error err;
    const struct rank_vector *vector = NULL;
    CHECK_OK(pagerank_refresh(solver, test_graph_commit(test), params, &serial, &vector, &err));
    return vector;
}

static struct rank_report refresh_checked(struct pagerank *solver, struct test_graph *test,
                                          struct pagerank_params params) {
    const struct rank_vector *vector = refresh(solver, test, params);
    struct rank_report report = checked(vector, test->snapshot, params.tolerance);
    shared_release(vector);
    return report;
}

/* Mostly within groups of 50, with low numbers popular. */
static struct test_graph random_graph(uint32_t accounts, uint32_t follows, uint64_t seed) {
    struct rng rng = {seed};
    struct test_graph test = test_graph_create(accounts);
    for (uint32_t i = 0; i < follows; i++) {
        uint32_t user = rng_below(&rng, accounts);
        uint32_t near = (user / 50 * 50 + rng_below(&rng, 50)) % accounts;
        test_graph_follow(&test, user, i % 8 ? near : rng_below(&rng, user + 1));
    }
    test_graph_commit(&test);
    return test;
}

static void unfollow_first(struct test_graph *test, node_id user) {
    struct id_list following = snapshot_following(test->snapshot, user);
    if (following.count) test_graph_event(test, EVENT_UNFOLLOW, user, id_list_sample(following, 0));
}

TEST(a_refresh_cut_short_gives_a_true_bound_and_later_ones_finish) {
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct rng rng = {seed};
        struct test_graph test = random_graph(2000, 20000, seed);
        struct pagerank *solver = pagerank_create(NULL);
        struct pagerank_params hurried = {.damping = 0.85, .tolerance = 1e-6, .effort = 10000};
        refresh_checked(solver, &test, hurried); /* A cold start is never cut short. */
        for (int turn = 0; turn < 6; turn++) {
            for (int i = 0; i < 10; i++) {
                unfollow_first(&test, rng_below(&rng, 2000));
                test_graph_follow(&test, rng_below(&rng, 2000), rng_below(&rng, 2000));
            }
            if (turn == 3) test_graph_event(&test, EVENT_DELETE, rng_below(&rng, 2000), 0);
            const struct rank_vector *vector = refresh(solver, &test, hurried);
            struct rank_report report = checked(vector, test.snapshot, 0.1);
            CHECK(pagerank_was_cut_short(solver) && report.error_bound > 1e-6 && report.passes < 1,
                  "seed %" PRIu64 ": bound %g, %g passes", seed, report.error_bound, report.passes);
            shared_release(vector);
        }
        /* With slack, or at once as for a sync. */
        for (int turn = 0; seed > 1 && pagerank_was_cut_short(solver); turn++) {
            assert_true(turn < 500);
            shared_release(refresh(solver, &test, hurried));
        }
        refresh_checked(solver, &test, seed > 1 ? hurried : usual);
        assert_false(pagerank_was_cut_short(solver));
        pagerank_destroy(solver);
        test_graph_destroy(&test);
    }
}

static double stopped_clock(void) {
    return 2;
}

TEST(a_refresh_past_its_deadline_only_corrects_and_gives_a_true_bound) {
    struct test_graph test = random_graph(2000, 20000, 1);
    struct pagerank *solver = pagerank_create(NULL);
    struct pagerank_params late = usual;
    late.effort = 100000;
    late.clock = stopped_clock;
    late.deadline = 1;
    refresh_checked(solver, &test, late);
    unfollow_first(&test, 7);
    const struct rank_vector *vector = refresh(solver, &test, late);
    assert_true(checked(vector, test.snapshot, 0.1).passes < 0.01);
    assert_true(pagerank_was_cut_short(solver));
    shared_release(vector);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(a_refresh_that_may_not_sweep_fails_and_the_next_is_right) {
    struct error err;
    struct test_graph test = random_graph(2000, 20000, 1);
    struct pagerank *solver = pagerank_create(NULL);
    refresh_checked(solver, &test, usual);
    struct pagerank_params frugal = usual;
    frugal.no_sweeps = true;
    for (node_id node = 0; node < 1000; node++) test_graph_event(&test, EVENT_DELETE, node, 0);
    const struct rank_vector *vector = NULL;
    assert_int_equal(
        pagerank_refresh(solver, test_graph_commit(&test), frugal, &serial, &vector, &err),
        STATUS_BUSY);
    refresh_checked(solver, &test, usual);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(a_compacted_solver_goes_on_without_a_pass) {
    struct error err;
    struct rng rng = {1};
    struct test_graph test = random_graph(2000, 20000, 2);
    struct pagerank *solver = pagerank_create(NULL);
    struct pagerank_params late = usual;
    late.effort = 100000;
    late.clock = stopped_clock;
    for (uint32_t round = 0; round < 8; round++) {
        const struct rank_vector *vector = refresh(solver, &test, usual);
        checked(vector, test.snapshot, usual.tolerance);
        if (round % 2) { /* As after a restart. */
            pagerank_destroy(solver);
            solver = pagerank_create(vector);
            pagerank_assume_current(solver, test.snapshot);
        }
        shared_release(vector);
        CHECK_OK(pagerank_compact(solver, &serial, &err));
        unfollow_first(&test, rng_below(&rng, 2000));
        if (round == 4) test_graph_event(&test, EVENT_DELETE, rng_below(&rng, 2000), 0);
        for (uint32_t i = 0; round == 5 && i < 100; i++) test_graph_follow(&test, 2000 + i, i / 2);
        vector = refresh(solver, &test, late);
        struct rank_report report = checked(vector, test.snapshot, 0.1);
        CHECK(report.warm && report.passes < 0.1, "round %u: %g passes", round, report.passes);
        shared_release(vector);
        /* Also with large residuals. */
        if (round > 2) CHECK_OK(pagerank_compact(solver, &serial, &err));
    }
    refresh_checked(solver, &test, (struct pagerank_params){.damping = 0.85, .tolerance = 1e-12});
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(dead_ends_lose_no_rank) {
    struct test_graph test = test_graph_create(4);
    for (uint32_t i = 1; i < 4; i++) test_graph_follow(&test, 0, i);
    struct pagerank *solver = pagerank_create(NULL);
    const struct rank_vector *vector = refresh(solver, &test, usual);
    double first = 1 / 4.85;
    for (node_id node = 0; node < 4; node++) {
        double score = rank_vector_score(vector, node);
        CHECK(fabs(score - (node ? (1 - first) / 3 : first)) < 1e-6, "%u scores %g", node, score);
    }
    shared_release(vector);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(power_method_gives_the_textbook_ranks_without_damping) {
    static const char *const links[] = {"23457", "1", "12", "235", "1346", "15", "5"};
    static const double ranks[] = {0.303514, 0.166134, 0.140575, 0.105431,
                                   0.178914, 0.044728, 0.060703};
    struct test_graph test = test_graph_create(7);
    for (uint32_t from = 0; from < 7; from++) {
        for (const char *to = links[from]; *to; to++) {
            test_graph_follow(&test, from, (uint32_t)(*to - '1'));
        }
    }
    struct error err;
    struct scratch memory = {0};
    struct power_method method;
    CHECK_OK(power_method_prepare(test_graph_commit(&test), &memory, &method, &err));
    for (int i = 0; i < 7; i++) method.scores[i] = 1;
    power_method_run(&method, 1, 1e-12);
    /* The solver takes no damping of 1, but tends to the same ranks. */
    const struct rank_vector *vector = NULL;
    struct pagerank_params params = {.damping = 1, .tolerance = 1e-6};
    assert_int_equal(pagerank_compute(test.snapshot, params, &serial, &vector, &err),
                     STATUS_INVALID);
    params.damping = 1 - 1e-6;
    CHECK_OK(pagerank_compute(test.snapshot, params, &serial, &vector, &err));
    for (node_id i = 0; i < 7; i++) {
        CHECK(fabs(method.scores[i] - ranks[i]) < 6e-7, "%u scores %g", i, method.scores[i]);
        CHECK(fabs(rank_vector_score(vector, i) - ranks[i]) < 3e-6, "account %u", i);
    }
    shared_release(vector);
    scratch_release(&memory);
    test_graph_destroy(&test);
}

TEST(empty_graph_one_edge_and_back) {
    struct test_graph test = test_graph_create(0);
    struct pagerank *solver = pagerank_create(NULL);
    static const enum event_type steps[] = {EVENT_FOLLOW, EVENT_UNFOLLOW, EVENT_DELETE};
    refresh_checked(solver, &test, usual);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        test_graph_event(&test, steps[i], 0, 1);
        assert_true(isfinite(refresh_checked(solver, &test, usual).passes));
    }
    test_graph_event(&test, EVENT_DELETE, 1, 0);
    refresh_checked(solver, &test, usual);
    test_graph_follow(&test, 2, 3);
    refresh_checked(solver, &test, usual);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(any_series_of_changes_gives_the_fresh_ranks) {
    static const struct pagerank_params cases[] = {{.damping = 0.85, .tolerance = 1e-6},
                                                   {.damping = 0.85, .tolerance = 1e-12},
                                                   {.damping = 0.05, .tolerance = 1e-9},
                                                   {.damping = 0.99, .tolerance = 1e-6},
                                                   {.damping = 0.5, .tolerance = 0.1}};
    for (uint64_t seed = 0; seed < 3 * COUNT_OF(cases); seed++) {
        struct rng rng = {seed};
        struct graph_model model = {0};
        struct test_graph test = test_graph_create(0);
        struct pagerank *solver = pagerank_create(NULL);
        for (int round = 0; round < 100; round++) {
            for (uint32_t n = rng_below(&rng, 12); n > 0; n--)
                graph_model_step(&model, &test, &rng);
            if (round % 10 == 0) test_graph_relocate(&test, rng_below(&rng, 2000));
            refresh_checked(solver, &test, cases[seed % COUNT_OF(cases)]);
        }
        pagerank_destroy(solver);
        test_graph_destroy(&test);
    }
}

TEST(cost_follows_the_change) {
    struct test_graph test = random_graph(4000, 40000, 1);
    struct pagerank *solver = pagerank_create(NULL);
    struct pagerank_params loose = {.damping = 0.85, .tolerance = 1e-4};
    struct rank_report cold = refresh_checked(solver, &test, loose);
    unfollow_first(&test, 3000);
    struct rank_report small = refresh_checked(solver, &test, loose);
    for (uint32_t i = 0; i < 1000; i++) test_graph_event(&test, EVENT_DELETE, 4 * i + 1, 0);
    struct rank_report large = refresh_checked(solver, &test, loose);
    for (uint32_t i = 0; i < 5000; i++) test_graph_follow(&test, 4000 + i, i);
    struct rank_report mostly_new = refresh_checked(solver, &test, loose);
    assert_true(!cold.warm && small.warm && large.warm && !mostly_new.warm);
    CHECK(small.passes > 0 && small.passes < cold.passes / 8, "one unfollow took %g passes",
          small.passes);
    CHECK(large.passes < cold.passes + 1, "%g passes, and %g cold", large.passes, cold.passes);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(small_refreshes_share_pages_and_posts_cost_nothing) {
    struct test_graph test = test_graph_create(4 * RANK_PAGE_NODES);
    for (uint32_t i = 0; i < 4 * RANK_PAGE_NODES; i++) test_graph_follow(&test, i, i ^ 1);
    struct pagerank *solver = pagerank_create(NULL);
    const struct rank_vector *first = refresh(solver, &test, usual);
    test_graph_post(&test, 5, 1, 1);
    const struct rank_vector *second = refresh(solver, &test, usual);
    test_graph_follow(&test, 0, 2);
    const struct rank_vector *third = refresh(solver, &test, usual);
    assert_ptr_equal(first, second);
    assert_ptr_not_equal(first->pages[0], third->pages[0]);
    for (int i = 1; i < 4; i++) assert_ptr_equal(first->pages[i], third->pages[i]);
    checked(third, test.snapshot, usual.tolerance);
    shared_release(first);
    shared_release(second);
    shared_release(third);
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

/* Overshooting pushes diverge on these. */
TEST(one_way_rings_converge) {
    for (uint32_t size = 3; size < 2000; size *= 5) {
        struct test_graph test = test_graph_create(size + 1);
        struct pagerank *solver = pagerank_create(NULL);
        for (uint32_t i = 0; i < size; i++) test_graph_follow(&test, (i + 1) % size, i);
        refresh_checked(solver, &test,
                        (struct pagerank_params){.damping = 0.98, .tolerance = 1e-9});
        test_graph_follow(&test, size, 0);
        refresh_checked(solver, &test,
                        (struct pagerank_params){.damping = 0.98, .tolerance = 1e-9});
        pagerank_destroy(solver);
        test_graph_destroy(&test);
    }
}

/* At the tightest tolerance, where rounding uses up the allowance again and again. */
TEST(bound_holds_after_millions_of_pushes) {
    struct test_graph test = random_graph(200, 1000, 2);
    struct pagerank *solver = pagerank_create(NULL);
    struct pagerank_params tight = {.damping = 0.85, .tolerance = 1e-12};
    struct rng rng = {3};
    for (int round = 1; round <= 1500; round++) {
        unfollow_first(&test, rng_below(&rng, 200));
        test_graph_follow(&test, rng_below(&rng, 200), rng_below(&rng, 200));
        shared_release(refresh(solver, &test, tight));
        if (round % 100 == 0) refresh_checked(solver, &test, tight);
    }
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(drift_covers_what_rounding_did_to_the_residuals) {
    struct test_graph test = random_graph(200, 1000, 2);
    struct estimate estimate = {.damping = 0.85};
    struct rng rng = {4};
    struct error err;
    CHECK_OK(estimate_reserve(&estimate, test.snapshot, &err));
    estimate_reset(&estimate, test.snapshot, NULL);
    CHECK_OK(estimate_measure(&estimate, test.snapshot, &serial, &err));
    for (int round = 0; round < 500; round++) {
        const struct snapshot *before = snapshot_retain(test.snapshot);
        unfollow_first(&test, rng_below(&rng, 200));
        test_graph_follow(&test, rng_below(&rng, 200), rng_below(&rng, 200));
        assert_true(estimate_apply_change(&estimate, before, test_graph_commit(&test), NULL,
                                          before->follow_count / 4));
        struct pusher pusher = {.estimate = &estimate, .snapshot = test.snapshot};
        assert_true(push_until(&pusher, 1e-6, 1000, &serial));
        snapshot_release(before);
    }
    double tracked[200];
    double drift = estimate.drift;
    double distance = 0;
    memcpy(tracked, estimate.residuals, sizeof tracked);
    CHECK_OK(estimate_measure(&estimate, test.snapshot, &serial, &err));
    for (int i = 0; i < 200; i++) distance += fabs(tracked[i] - estimate.residuals[i]);
    CHECK(distance > estimate.drift && distance <= drift, "off by %g, allowed %g", distance, drift);
    estimate_free(&estimate);
    test_graph_destroy(&test);
}

static const struct rank_vector *through_storage(const struct rank_vector *vector,
                                                 const struct snapshot *snapshot) {
    struct buffer bytes = {0};
    struct error err;
    const struct rank_vector *copy = NULL;
    rank_vector_encode(vector, &bytes);
    for (size_t length = 0; length < bytes.length; length += 1 + length / 4) {
        struct decoder cut = decoder_of((struct text){bytes.data, length});
        assert_int_equal(rank_vector_decode(&cut, snapshot, &copy, &err), STATUS_CORRUPT);
    }
    struct decoder in = decoder_of(buffer_text(&bytes));
    CHECK_OK(rank_vector_decode(&in, snapshot, &copy, &err));
    assert_true(decoder_finished(&in));
    buffer_free(&bytes);
    return copy;
}

TEST(a_stored_vector_is_a_warm_start) {
    struct test_graph test = random_graph(1500, 12000, 5);
    struct error err;
    const struct rank_vector *cold = NULL;
    CHECK_OK(pagerank_compute(test.snapshot, usual, &serial, &cold, &err));
    const struct rank_vector *stored = through_storage(cold, test.snapshot);

    struct pagerank *solver = pagerank_create(stored);
    pagerank_assume_current(solver, test.snapshot);
    const struct rank_vector *same = refresh(solver, &test, usual);
    assert_ptr_equal(same, stored);
    unfollow_first(&test, 1000);
    struct rank_report behind = refresh_checked(solver, &test, usual);
    CHECK(behind.warm && behind.passes < cold->report.passes / 2, "%g passes", behind.passes);
    assert_true(
        refresh_checked(solver, &test, (struct pagerank_params){.damping = 0.85, .tolerance = 1e-9})
            .warm);
    assert_true(
        refresh_checked(solver, &test, (struct pagerank_params){.damping = 0.7, .tolerance = 1e-9})
            .warm);

    pagerank_destroy(solver);
    shared_release(same);
    shared_release(stored);
    shared_release(cold);
    test_graph_destroy(&test);
}

static void check_pages(const struct rank_vector *vector, const struct snapshot *snapshot) {
    struct top_list all;
    top_list_init(&all, snapshot->node_count, &snapshot->accounts);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_is_active(snapshot, node)) {
            top_list_offer(&all, node, rank_vector_score(vector, node));
        }
    }
    top_list_sort(&all);
    for (uint32_t first = 0; first < all.count; first += 300) {
        struct top_list page;
        top_list_init(&page, 300, &snapshot->accounts);
        if (first > 0) page.after = all.items[first - 1];
        rank_vector_top(vector, &(struct filter){.snapshot = snapshot}, &page);
        top_list_sort(&page);
        assert_int_equal(page.count, MIN(300, all.count - first));
        for (uint32_t i = 0; i < page.count; i++) {
            assert_int_equal(page.items[i].id, all.items[first + i].id);
        }
        top_list_free(&page);
    }
    top_list_free(&all);
}

TEST(pages_are_in_order_and_skip_accounts_that_have_gone) {
    struct test_graph test = random_graph(3000, 4000, 6);
    struct pagerank *solver = pagerank_create(NULL);
    for (uint32_t round = 0; round < 4; round++) {
        const struct rank_vector *vector = refresh(solver, &test, usual);
        check_pages(vector, test.snapshot);
        test_graph_event(&test, EVENT_DEACTIVATE, vector->leaders[round].id, 0);
        check_pages(vector, test_graph_commit(&test));
        if (round % 2) test_graph_event(&test, EVENT_REACTIVATE, vector->leaders[round].id, 0);
        test_graph_follow(&test, 7, 2999 - round);
        shared_release(vector);
    }
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

TEST(a_cancelled_refresh_leaves_the_solver_usable) {
    struct test_graph test = random_graph(500, 4000, 7);
    struct pagerank *solver = pagerank_create(NULL);
    atomic_bool cancel = true;
    struct control control = {.cancel = &cancel};
    for (node_id node = 0; node < 3; node++) {
        struct error err;
        const struct rank_vector *vector = NULL;
        test_graph_event(&test, EVENT_DELETE, node, 0);
        assert_int_equal(
            pagerank_refresh(solver, test_graph_commit(&test), usual, &control, &vector, &err),
            STATUS_CANCELLED);
        refresh_checked(solver, &test, usual);
    }
    pagerank_destroy(solver);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_refresh_cut_short_gives_a_true_bound_and_later_ones_finish),
        cmocka_unit_test(a_refresh_past_its_deadline_only_corrects_and_gives_a_true_bound),
        cmocka_unit_test(a_refresh_that_may_not_sweep_fails_and_the_next_is_right),
        cmocka_unit_test(a_compacted_solver_goes_on_without_a_pass),
        cmocka_unit_test(dead_ends_lose_no_rank),
        cmocka_unit_test(power_method_gives_the_textbook_ranks_without_damping),
        cmocka_unit_test(empty_graph_one_edge_and_back),
        cmocka_unit_test(any_series_of_changes_gives_the_fresh_ranks),
        cmocka_unit_test(cost_follows_the_change),
        cmocka_unit_test(small_refreshes_share_pages_and_posts_cost_nothing),
        cmocka_unit_test(one_way_rings_converge),
        cmocka_unit_test(bound_holds_after_millions_of_pushes),
        cmocka_unit_test(drift_covers_what_rounding_did_to_the_residuals),
        cmocka_unit_test(a_stored_vector_is_a_warm_start),
        cmocka_unit_test(pages_are_in_order_and_skip_accounts_that_have_gone),
        cmocka_unit_test(a_cancelled_refresh_leaves_the_solver_usable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
