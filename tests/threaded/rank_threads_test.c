#include <sched.h>

#include "core/base/rng.h"
#include "core/rank/pagerank.h"
#include "daemon/services/rank/cache.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"

enum { RESULT_BYTES = 100, ASKERS = 4 };

struct cache_source {
    struct cache *cache;
    uint64_t seq;
    uint64_t synced;
    atomic_uint computations;
    atomic_bool held; /* Computations wait while it is set. */
    atomic_bool fail_next;
};

static enum status compute(void *context, struct cache_result *out, struct error *err) {
    struct cache_source *source = context;
    source->computations++;
    while (source->held) sched_yield();
    if (atomic_exchange(&source->fail_next, false)) return error_set(err, STATUS_CANCELLED, "left");
    struct shared *object = mem_alloc(sizeof *object);
    shared_init(object, free);
    *out = (struct cache_result){object, RESULT_BYTES, {source->seq}};
    return STATUS_OK;
}

/* The seq of the result, or 0 on failure. */
static uint64_t ask_under(struct cache_source *source, uint32_t kind, struct control control) {
    struct cache_request request = {.key = {.kind = kind},
                                    .changed = {source->seq},
                                    .synced = source->synced,
                                    .compute = compute,
                                    .context = source};
    struct cache_result result;
    struct error err;
    if (cache_get(source->cache, &request, &control, &result, &err) != STATUS_OK) return 0;
    shared_release(result.object);
    return result.seqs[CACHE_GRAPH];
}

static uint64_t ask(struct cache_source *source, uint32_t kind) {
    return ask_under(source, kind, (struct control){0});
}

TEST(the_least_recently_used_result_goes_first) {
    struct cache_source source = {
        cache_create((struct cache_policy){.max_bytes = 2 * RESULT_BYTES}), .seq = 1};
    static const uint32_t kinds[] = {1, 2, 1, 3, 1, 2};
    static const unsigned computations[] = {1, 2, 2, 3, 3, 4};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        assert_int_equal(ask(&source, kinds[i]), 1);
        assert_int_equal(source.computations, computations[i]);
        assert_true(cache_counts(source.cache).bytes <= 2 * RESULT_BYTES);
    }
    source.seq = 2;
    assert_int_equal(ask(&source, 2), 2);
    cache_destroy(source.cache);
}

TEST(a_costly_result_outlives_changes_but_not_a_sync) {
    struct cache_policy policy = {.max_bytes = RESULT_BYTES, .grace_factor = 1e18};
    struct cache_source source = {cache_create(policy), .seq = 1};
    assert_int_equal(ask(&source, 0), 1);
    source.seq = 5;
    assert_int_equal(ask(&source, 0), 1);
    source.synced = 3;
    assert_int_equal(ask(&source, 0), 5);
    cache_destroy(source.cache);
}

static void *ask_on_thread(void *context) {
    return ask(context, 0) ? context : NULL;
}

/* Returns how many of them were answered. */
static unsigned ask_together(struct cache_source *source) {
    pthread_t threads[ASKERS];
    source->held = true;
    for (int i = 0; i < ASKERS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, ask_on_thread, source), 0);
    }
    while (source->computations == 0) sched_yield();
    atomic_bool cancel = true;
    uint64_t for_one_who_left = ask_under(source, 0, (struct control){.cancel = &cancel});
    source->held = false;
    unsigned answered = 0;
    for (int i = 0; i < ASKERS; i++) {
        void *answer = NULL;
        pthread_join(threads[i], &answer);
        answered += answer != NULL;
    }
    assert_int_equal(for_one_who_left, 0);
    return answered;
}

TEST(concurrent_askers_share_one_computation) {
    for (unsigned round = 0; round < 20; round++) {
        unsigned failures = round % 2;
        struct cache_source source = {
            cache_create((struct cache_policy){.max_bytes = RESULT_BYTES}), .seq = 1,
            .fail_next = failures};
        assert_int_equal(ask_together(&source), ASKERS - failures);
        assert_int_equal(source.computations, 1 + failures);
        cache_destroy(source.cache);
    }
}

TEST(sweeps_on_several_threads_agree_and_repeat_exactly) {
    enum { ACCOUNTS = 34000, FOLLOWS = 260000 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct rng rng = {1};
    for (uint32_t i = 0; i < FOLLOWS; i++) {
        test_graph_follow(&test, i % ACCOUNTS, rng_below(&rng, 1 + rng_below(&rng, ACCOUNTS)));
    }
    const struct snapshot *snapshot = test_graph_commit(&test);
    const struct rank_vector *vectors[3];
    struct error err;
    for (unsigned i = 0; i < 3; i++) {
        struct control control = {.threads = i ? 3 : 1};
        CHECK_OK(pagerank_compute(snapshot,
                                  (struct pagerank_params){.damping = 0.85, .tolerance = 1e-8},
                                  &control, &vectors[i], &err));
    }
    double distance = 0;
    for (node_id node = 0; node < ACCOUNTS; node++) {
        assert_true(rank_vector_score(vectors[1], node) == rank_vector_score(vectors[2], node));
        distance += fabs(rank_vector_score(vectors[0], node) - rank_vector_score(vectors[1], node));
    }
    CHECK(distance <= 2e-8, "they differ by %g", distance);
    CHECK(vectors[1]->report.passes < 2 * vectors[0]->report.passes, "%g",
          vectors[1]->report.passes);
    for (unsigned i = 0; i < 3; i++) shared_release(vectors[i]);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_recently_used_result_goes_first),
        cmocka_unit_test(a_costly_result_outlives_changes_but_not_a_sync),
        cmocka_unit_test(concurrent_askers_share_one_computation),
        cmocka_unit_test(sweeps_on_several_threads_agree_and_repeat_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
