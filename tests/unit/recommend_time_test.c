/* What `best` makes of time: signals, the sampling of arrivals, and learning from them. */
#include "core/graph/contacts.h"
#include "core/recommend/baseline.h"
#include "core/recommend/candidates.h"
#include "core/recommend/learner.h"
#include "tests/reference/recommend_reference.h"
#include "tests/support/check.h"

enum { START = 1600002000 }; /* On the hour. */

static const struct control unhurried = {0};
static const struct tr_settings tr_settings = {.alpha = 0.85, .beta = 0.0005};

static void add_at(struct test_graph *test, enum event_type type, uint32_t user, uint32_t target,
                   int64_t seconds) {
    test_graph_event(test, type, user, target)->time_ms = seconds * 1000;
}

static void follow_at(struct test_graph *test, uint32_t user, uint32_t target, int64_t seconds) {
    add_at(test, EVENT_FOLLOW, user, target, seconds);
}

static struct sources sources_of(const struct snapshot *snapshot) {
    struct sources sources = {.snapshot = snapshot, .tr = tr_model_create(&tr_settings, NULL)};
    struct error err;
    CHECK_OK(trust_compute(snapshot, TRUST_DEFAULTS, &unhurried, &sources.trust, &err));
    return sources;
}

static struct candidates candidates_of(const struct sources *sources, node_id user) {
    struct query query;
    struct shortlist *list = mem_zeroed(1, sizeof *list);
    struct candidates candidates;
    struct error err;
    CHECK_OK(query_init(&query, sources, user, NULL, 0, &err));
    candidates_score(&query, list, &candidates);
    shortlist_free(list);
    free(list);
    query_free(&query);
    return candidates;
}

static float log_odds_of(const struct candidates *candidates, node_id node) {
    for (uint32_t i = 0; i < candidates->count; i++) {
        if (candidates->items[i].node == node) return candidates->items[i].log_odds;
    }
    return -INFINITY;
}

enum { SMALL = 24 };

struct small_history {
    bool follows[SMALL][SMALL];
    uint32_t count;
    struct arrival events[SMALL * SMALL];
};

/* The signals that come from follows, straight from their definitions. */
static void signals_reference(const struct small_history *history, uint32_t user, uint32_t v,
                              double out[SIGNAL_COUNT]) {
    uint32_t now = history->events[history->count - 1].time_s;
    uint32_t later_own = 0;
    for (uint32_t age = 0; age < history->count; age++) {
        struct arrival event = history->events[history->count - 1 - age];
        if (event.target == v) {
            out[SIGNAL_TREND] += pow(0.998, age);
            out[SIGNAL_BURST] += pow(0.97, age);
            out[SIGNAL_FRIENDS_TREND] += history->follows[user][event.user] * pow(0.9993, age + 1);
        }
        if (event.user == v) out[SIGNAL_ACTIVE] += pow(0.97, age);
        if (event.user == v && event.target == user) {
            out[SIGNAL_FOLLOWED_YOU] = log2(1 + 365 * 86400.0 / (600 + now - event.time_s));
        }
        if (event.user != user || later_own == 4) continue;
        double following = 4;
        double followers = 4;
        for (uint32_t w = 0; w < SMALL; w++) {
            following += history->follows[event.target][w];
            followers += history->follows[w][event.target];
        }
        double weight = pow(0.6, later_own++);
        out[SIGNAL_FRESH_ONWARD] += history->follows[event.target][v] * weight / following;
        out[SIGNAL_FRESH_SIMILAR] += history->follows[v][event.target] * weight / followers;
    }
}

TEST(signals_agree_with_their_definitions) {
    struct signals *signals = mem_zeroed(1, sizeof *signals);
    struct neighbourhood near = {0};
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct rng rng = {seed};
        struct test_graph test = test_graph_create(SMALL);
        struct small_history history = {0};
        for (uint32_t time = START, draws = 30 + rng_below(&rng, 120); draws > 0; draws--) {
            struct arrival event = {rng_below(&rng, SMALL), rng_below(&rng, SMALL), time};
            if (event.user == event.target || history.follows[event.user][event.target]) continue;
            history.follows[event.user][event.target] = true;
            history.events[history.count++] = event;
            follow_at(&test, event.user, event.target, time);
            time += rng_below(&rng, 200);
        }
        node_id user = rng_below(&rng, SMALL);
        neighbourhood_explore(&near, test_graph_commit(&test), user);
        signals_clear(signals);
        signals_collect(signals, &near, NULL);
        for (uint32_t v = 0; v < SMALL; v++) {
            double right[SIGNAL_COUNT] = {0};
            signals_reference(&history, user, v, right);
            for (unsigned s = 0; s < SIGNAL_COUNT; s++) {
                if (s == SIGNAL_PEERS_TREND) continue;
                CHECK(fabs(signals_of(signals, v)->of[s] - right[s]) <
                          (s == SIGNAL_FOLLOWED_YOU ? 0.09 : 1e-3),
                      "seed %" PRIu64 ", account %" PRIu32 ", signal %u", seed, v, s);
            }
        }
        test_graph_destroy(&test);
    }
    neighbourhood_free(&near);
    free(signals);
}

/* The logs and contacts keep their entries until a restart, which must change no answer. */
TEST(a_deleted_account_leaves_no_signal) {
    enum { USER, PARTNER, GONE, STAR };
    struct signals *signals = mem_zeroed(1, sizeof *signals);
    struct neighbourhood near = {0};
    struct test_graph test = test_graph_create(STAR + 1);
    add_at(&test, EVENT_INTERACT, USER, PARTNER, START);
    add_at(&test, EVENT_INTERACT, GONE, PARTNER, START);
    follow_at(&test, GONE, STAR, START);
    for (int deleted = 0; deleted < 2; deleted++) {
        if (deleted) add_at(&test, EVENT_DELETE, GONE, 0, START);
        neighbourhood_explore(&near, test_graph_commit(&test), USER);
        signals_clear(signals);
        signals_collect(signals, &near, NULL);
        assert_int_equal(signals_of(signals, STAR)->of[SIGNAL_TREND] == 0, deleted);
        assert_int_equal(signals_of(signals, GONE)->of[SIGNAL_SHARED_PARTNERS] == 0, deleted);
    }
    test_graph_destroy(&test);
    neighbourhood_free(&near);
    free(signals);
}

TEST(friends_of_friends_counts_paths) {
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct rng rng = {seed};
        struct follow_matrix matrix;
        struct test_graph test;
        follow_matrix_random(&matrix, &rng, &test);
        node_id user = rng_below(&rng, matrix.count);
        struct sources sources = sources_of(test.snapshot);
        struct query query;
        struct sparse_tally tally = {0};
        struct top_list top;
        struct error err;
        CHECK_OK(query_init(&query, &sources, user, NULL, 0, &err));
        top_list_init(&top, matrix.count, NULL);
        baseline_friends_of_friends(&query, &tally, &top);
        double found[MATRIX_MAX_NODES] = {0};
        for (uint32_t i = 0; i < top.count; i++) found[top.items[i].id] = top.items[i].score;
        for (uint32_t v = 0; v < matrix.count; v++) {
            double paths = 0;
            for (uint32_t m = 0; m < matrix.count; m++) {
                paths += matrix.follows[user][m] && matrix.follows[m][v];
            }
            if (v == user || matrix.follows[user][v]) paths = 0;
            CHECK(found[v] == paths, "seed %" PRIu64, seed);
        }
        top_list_free(&top);
        sparse_tally_free(&tally);
        query_free(&query);
        sources_release(&sources);
        test_graph_destroy(&test);
    }
}

TEST(partners_in_either_direction_are_candidates_and_lead) {
    struct test_graph test = test_graph_create(10);
    for (uint32_t u = 0; u < 6; u++) follow_at(&test, u, (u + 1) % 6, START + u);
    add_at(&test, EVENT_INTERACT, 0, 7, START + 10);
    add_at(&test, EVENT_INTERACT, 8, 0, START + 10);
    struct sources sources = sources_of(test_graph_commit(&test));
    struct candidates candidates = candidates_of(&sources, 0);
    assert_true(log_odds_of(&candidates, 7) > log_odds_of(&candidates, 3));
    assert_true(isfinite(log_odds_of(&candidates, 8)));
    assert_true(log_odds_of(&candidates, 9) == -INFINITY);
    sources_release(&sources);
    test_graph_destroy(&test);
}

TEST(no_time_gives_a_score_that_is_not_finite) {
    const int64_t times[] = {0, 1, START, START, START + 1, 4102444800, INT64_MAX / 1000};
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct rng rng = {seed};
        struct test_graph test = test_graph_create(SMALL);
        uint32_t first = rng_below(&rng, COUNT_OF(times));
        uint32_t kinds = 1 + rng_below(&rng, COUNT_OF(times) - first);
        for (unsigned i = 0; i < 200; i++) {
            add_at(&test, i % 3 ? EVENT_FOLLOW : EVENT_INTERACT, rng_below(&rng, SMALL),
                   rng_below(&rng, SMALL), times[first + rng_below(&rng, kinds)]);
        }
        struct sources sources = sources_of(test_graph_commit(&test));
        struct candidates candidates = candidates_of(&sources, seed % 4 ? seed % SMALL : NO_ID);
        assert_true(candidates.count > 0 || seed % 4 == 0);
        for (uint32_t i = 0; i < candidates.count; i++) {
            CHECK(isfinite(candidates.items[i].log_odds), "seed %" PRIu64, seed);
        }
        sources_release(&sources);
        test_graph_destroy(&test);
    }
}

/* Follow i is from account i to account i + 1, and both directions if `mutual`. */
static struct arrival_window *windows_of(struct test_graph *test, struct arrivals *arrivals,
                                         const uint32_t *times, uint32_t count, bool mutual) {
    struct rng rng = {count};
    for (uint32_t i = 0; i < count; i++) {
        follow_at(test, i, i + 1, times[i]);
        if (rng_below(&rng, 100) == 0) test_graph_commit(test);
        if (mutual) follow_at(test, i + 1, i, times[i]);
    }
    return arrivals_take(arrivals, test_graph_commit(test)->seq);
}

TEST(a_window_sees_all_that_came_before_it_and_nothing_else) {
    enum { COUNT = 500 };
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct rng rng = {seed};
        uint32_t times[COUNT] = {START};
        for (uint32_t i = 1; i < COUNT; i++) times[i] = times[i - 1] + 900 * rng_below(&rng, 4);
        struct test_graph test = test_graph_create(COUNT + 1);
        struct arrivals *arrivals = arrivals_create(test.graph);
        uint64_t seen = 0;
        for (struct arrival_window *window = windows_of(&test, arrivals, times, COUNT, true);
             window; window = arrival_window_free(window)) {
            uint32_t hour = window->follows[0].time_s / HOUR_SECONDS;
            uint64_t earlier = 0;
            uint64_t within = 0;
            for (uint32_t i = 0; i < COUNT; i++) {
                earlier += times[i] / HOUR_SECONDS < hour;
                within += times[i] / HOUR_SECONDS == hour;
            }
            CHECK(window->before->follow_count == 2 * earlier && window->count == 2 * within,
                  "seed %" PRIu64, seed);
            seen += window->count;
        }
        assert_int_equal(seen, 2 * COUNT);
        arrivals_destroy(arrivals);
        test_graph_destroy(&test);
    }
}

TEST(a_history_out_of_order_or_without_times_gives_no_windows) {
    enum { COUNT = 2000, SHUFFLED = 0, REVERSED, UNKNOWN };
    for (int kind = SHUFFLED; kind <= UNKNOWN; kind++) {
        uint32_t times[COUNT];
        for (uint32_t i = 0; i < COUNT; i++) times[i] = kind == UNKNOWN ? 0 : START - 7200 * i;
        if (kind == SHUFFLED) rng_shuffle(&(struct rng){1}, times, COUNT);
        struct test_graph test = test_graph_create(COUNT + 1);
        struct arrivals *arrivals = arrivals_create(test.graph);
        assert_null(windows_of(&test, arrivals, times, COUNT, false));
        arrivals_destroy(arrivals);
        test_graph_destroy(&test);
    }
}

TEST(a_long_back_fill_leaves_only_its_last_windows) {
    enum { ACCOUNTS = 1000, COUNT = 300000, BATCH = 30000 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct arrivals *arrivals = arrivals_create(test.graph);
    for (uint32_t i = 0; i < COUNT; i++) {
        follow_at(&test, i % ACCOUNTS, i / ACCOUNTS, START + 10 * i);
        if ((i + 1) % BATCH == 0) test_graph_commit(&test);
    }
    assert_null(arrivals_take(arrivals, 0));
    struct arrival_window *window = arrivals_take(arrivals, test.snapshot->seq);
    assert_true(window->position > COUNT / 2);
    while (window->next) window = arrival_window_free(window);
    assert_int_equal(window->follows[window->count - 1].time_s, START + 10 * (COUNT - 1));
    arrival_window_free(window);
    arrivals_destroy(arrivals);
    test_graph_destroy(&test);
}

TEST(full_batches_leave_the_windows_to_the_end_of_a_back_fill) {
    enum { ACCOUNTS = 1000, BATCH = 1 << 16, FULL = 5, COUNT = FULL * BATCH + 10000 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct arrivals *arrivals = arrivals_create(test.graph);
    size_t windowed[2] = {0};
    for (uint32_t i = 1; i <= COUNT; i++) {
        follow_at(&test, i % ACCOUNTS, i / ACCOUNTS, START + 30 * i);
        if (i % BATCH != 0 && i < COUNT) continue;
        struct arrival_window *window = arrivals_take(arrivals, test_graph_commit(&test)->seq);
        assert_non_null(window);
        for (; window; window = arrival_window_free(window)) windowed[i == COUNT] += window->count;
    }
    assert_true(windowed[0] < FULL * BATCH / 40 && windowed[1] > 8000);
    arrivals_destroy(arrivals);
    test_graph_destroy(&test);
}

TEST(a_sparse_back_fill_is_still_sampled_at_its_end) {
    enum { ACCOUNTS = 200, COUNT = 12000, BATCH = 4000 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct arrivals *arrivals = arrivals_create(test.graph);
    for (uint32_t i = 0; i < COUNT; i++) {
        follow_at(&test, i % ACCOUNTS, i / ACCOUNTS, START - HOUR_SECONDS * (COUNT - i));
        if ((i + 1) % BATCH == 0) test_graph_commit(&test);
    }
    uint32_t count = 0;
    struct arrival_window *window = arrivals_take(arrivals, test.snapshot->seq);
    for (; window; window = arrival_window_free(window)) count += window->position > COUNT - BATCH;
    assert_in_range(count, 2000, BATCH);
    arrivals_destroy(arrivals);
    test_graph_destroy(&test);
}

static const struct blend *learn(struct learner *learner, struct arrivals *arrivals,
                                 struct test_graph *test, const struct blend *before) {
    struct sources sources = sources_of(test_graph_commit(test));
    sources.blend = shared_retain(before);
    const struct blend *blend = NULL;
    struct error err;
    CHECK_OK(
        learner_update(learner, arrivals, &sources, test->snapshot->seq, &unhurried, &blend, &err));
    sources_release(&sources);
    return blend;
}

/* Here everyone follows an account that follows one of their own followers, which the prior thinks
 * little of. Then a closed ring and a batch of follow-spammers arrive. */
TEST(the_blend_learns_from_real_arrivals_and_not_from_fakes) {
    enum { REAL = 600, FAKES = 60, EXAMPLES = 700 };
    struct test_graph test = test_graph_create(REAL);
    struct rng rng = {1};
    uint32_t time = START;
    for (uint32_t i = 0; i < 3 * REAL; i++) follow_at(&test, i / 3, rng_below(&rng, REAL), time);
    test_graph_commit(&test);
    struct arrivals *arrivals = arrivals_create(test.graph);
    struct learner *learner = learner_create();
    for (uint32_t made = 0; made < EXAMPLES;) {
        node_id user = rng_below(&rng, REAL);
        node_id target = user;
        for (int step = 0; step < 2 && target != NO_ID; step++) {
            struct id_list followers = snapshot_followers(test.snapshot, target);
            target =
                followers.count ? id_list_at(followers, rng_below(&rng, followers.count)) : NO_ID;
        }
        if (target == NO_ID) continue;
        follow_at(&test, user, target, time += 5 * HOUR_SECONDS);
        made++;
    }
    const struct blend *first = learn(learner, arrivals, &test, NULL);
    assert_int_equal(first->model, BLEND_ARRIVALS);
    CHECK(first->report.hit_rate > first->report.prior_hit_rate + 0.1, "%g against %g",
          first->report.hit_rate, first->report.prior_hit_rate);
    /* Each was scored before it was learnt from, and the first by the prior. */
    assert_in_range(first->future.cases, EXAMPLES / 2, EXAMPLES);
    assert_true(first->future.rates[PREDICTOR_BEST] < first->report.hit_rate);

    for (uint32_t i = 0; i < 10 * FAKES; i++) {
        follow_at(&test, REAL + i % FAKES, REAL + rng_below(&rng, FAKES), time += 600);
    }
    assert_null(learn(learner, arrivals, &test, first));
    for (uint32_t i = 0; i < 100 * FAKES; i++) {
        follow_at(&test, REAL + FAKES + i % FAKES, rng_below(&rng, REAL), time += 60);
    }
    uint32_t examples = learner_examples(learner).count;
    const struct blend *last = learn(learner, arrivals, &test, first);
    assert_int_equal(learner_examples(learner).count, examples);
    /* The graph has grown, which only ages the hit rates. */
    assert_memory_equal(&last->weights, &first->weights, sizeof first->weights);
    assert_memory_equal(last->future.rates, first->future.rates, sizeof first->future.rates);
    assert_int_equal(last->future.cases, first->future.cases / 2);
    shared_release(last);
    shared_release(first);
    learner_destroy(learner);
    arrivals_destroy(arrivals);
    test_graph_destroy(&test);
}

/* Applies the follows that users with this remainder made, in a history of one every ten minutes.
 */
static void add_partition(struct test_graph *test, uint32_t partition, uint32_t partitions) {
    enum { ACCOUNTS = 200, FOLLOWS = 1200 };
    struct rng rng = {1};
    for (uint32_t i = 0; i < FOLLOWS; i++) {
        uint32_t user = rng_below(&rng, ACCOUNTS);
        uint32_t target = rng_below(&rng, ACCOUNTS);
        if (user % partitions == partition) follow_at(test, user, target, START + 600 * i);
    }
    test_graph_commit(test);
}

TEST(a_partition_that_ran_ahead_teaches_nothing) {
    for (int learns_between = 0; learns_between < 2; learns_between++) {
        struct test_graph test = test_graph_create(200);
        struct arrivals *arrivals = arrivals_create(test.graph);
        struct learner *learner = learner_create();
        add_partition(&test, 0, 2);
        const struct blend *early = learns_between ? learn(learner, arrivals, &test, NULL) : NULL;
        assert_true(!learns_between || early->future.cases > 100);
        add_partition(&test, 1, 2);
        const struct blend *blend = learn(learner, arrivals, &test, early);
        assert_true(blend || !learns_between);
        /* The last hour of the second partition did see the whole graph. */
        assert_true(!blend || (blend->model == BLEND_PRIOR && blend->future.cases < 10));
        assert_true(learner_examples(learner).count < 10);

        /* Live partitions are only minutes apart, and do teach. */
        struct rng rng = {2};
        for (uint32_t i = 0; i < 200; i++) {
            follow_at(&test, i, rng_below(&rng, 200), START + 600 * (1210 + i) - 900 * (i % 3));
        }
        const struct blend *live = learn(learner, arrivals, &test, blend);
        assert_true(live->future.cases > 100);
        shared_release(live);
        shared_release(blend);
        shared_release(early);
        learner_destroy(learner);
        arrivals_destroy(arrivals);
        test_graph_destroy(&test);
    }
}

TEST(hit_rates_start_again_after_growth_that_gave_no_windows) {
    struct test_graph test = test_graph_create(200);
    struct arrivals *arrivals = arrivals_create(test.graph);
    struct learner *learner = learner_create();
    add_partition(&test, 0, 1);
    const struct blend *young = learn(learner, arrivals, &test, NULL);
    assert_true(young->future.cases > 300);
    struct rng rng = {2};
    for (uint32_t i = 0; i < 20000; i++) {
        follow_at(&test, i % 200, rng_below(&rng, 200),
                  START + 600 * (1200 + rng_below(&rng, 999)));
    }
    const struct blend *grown = learn(learner, arrivals, &test, young);
    assert_true(grown->future.cases == 0 && grown->model == young->model);
    assert_true(learner_examples(learner).count > 300);
    assert_null(learn(learner, arrivals, &test, grown));
    shared_release(grown);
    shared_release(young);
    learner_destroy(learner);
    arrivals_destroy(arrivals);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signals_agree_with_their_definitions),
        cmocka_unit_test(a_deleted_account_leaves_no_signal),
        cmocka_unit_test(friends_of_friends_counts_paths),
        cmocka_unit_test(partners_in_either_direction_are_candidates_and_lead),
        cmocka_unit_test(no_time_gives_a_score_that_is_not_finite),
        cmocka_unit_test(a_window_sees_all_that_came_before_it_and_nothing_else),
        cmocka_unit_test(a_history_out_of_order_or_without_times_gives_no_windows),
        cmocka_unit_test(a_long_back_fill_leaves_only_its_last_windows),
        cmocka_unit_test(full_batches_leave_the_windows_to_the_end_of_a_back_fill),
        cmocka_unit_test(a_sparse_back_fill_is_still_sampled_at_its_end),
        cmocka_unit_test(the_blend_learns_from_real_arrivals_and_not_from_fakes),
        cmocka_unit_test(a_partition_that_ran_ahead_teaches_nothing),
        cmocka_unit_test(hit_rates_start_again_after_growth_that_gave_no_windows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
