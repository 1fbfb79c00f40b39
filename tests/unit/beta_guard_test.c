#include "core/tr/beta_guard.h"

#include "core/base/rng.h"
#include "tests/reference/tr_reference.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"

static double guarded(struct beta_guard *guard, struct test_graph *test, double wanted) {
    double beta = 0;
    struct error err;
    CHECK_OK(beta_guard_check(guard, test_graph_commit(test), wanted, &(struct control){0}, &beta,
                              &err));
    return beta;
}

/* Everyone in one range follows everyone else in the other. */
static void join(struct test_graph *test, uint32_t from, uint32_t from_count, uint32_t to,
                 uint32_t to_count) {
    for (uint32_t i = 0; i < from_count * to_count; i++) {
        test_graph_follow(test, from + i / to_count, to + i % to_count);
    }
}

TEST(periodic_acyclic_and_disconnected_graphs) {
    struct test_graph test = test_graph_create(3000);
    struct beta_guard guard = {0};
    assert_true(guarded(&guard, &test, 0.4) == 0.4);
    for (uint32_t layer = 0; layer < 250; layer++) join(&test, 8 * layer, 8, 8 * layer + 8, 8);
    assert_true(guarded(&guard, &test, 0.4) == 0.4); /* Acyclic: radius 0. */
    join(&test, 2100, 1, 2101, 400);
    join(&test, 2101, 400, 2100, 1);
    assert_true(guarded(&guard, &test, 0.4) == 0.025); /* A star, of period 2 and radius 20. */
    join(&test, 2600, 22, 2600, 22);
    assert_true(guarded(&guard, &test, 0.4) == 0.0125); /* A separate clique of radius 21. */
    test_graph_event(&test, EVENT_DELETE, 2100, 0);
    for (uint32_t i = 0; i < 11; i++) test_graph_event(&test, EVENT_DELETE, 2600 + i, 0);
    assert_true(guarded(&guard, &test, 0.3) == 0.0375); /* Radius 10. */
    beta_guard_free(&guard);
    test_graph_destroy(&test);
}

TEST(warm_checks_agree_with_the_true_radius) {
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct rng rng = {seed};
        struct test_graph test = test_graph_create(24);
        struct beta_guard guard = {0};
        for (uint32_t step = 0; step < 10; step++) {
            for (uint32_t i = 0; i < 25; i++) {
                test_graph_event(&test, step < 6 ? EVENT_FOLLOW : EVENT_UNFOLLOW,
                                 rng_below(&rng, 24), rng_below(&rng, 24));
            }
            double wanted = 0.1 + 0.8 * rng_unit(&rng);
            double beta = guarded(&guard, &test, wanted);
            struct dense_graph *graph = dense_graph_of(test.snapshot);
            double radius = reference_spectral_radius(graph);
            free(graph);
            CHECK(beta * radius <= 0.5 + 1e-6 && (beta == wanted || beta * radius > 0.249),
                  "seed %" PRIu64 ": %g became %g at radius %g", seed, wanted, beta, radius);
        }
        beta_guard_free(&guard);
        test_graph_destroy(&test);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(periodic_acyclic_and_disconnected_graphs),
        cmocka_unit_test(warm_checks_agree_with_the_true_radius),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
