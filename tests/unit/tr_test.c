#include "core/tr/tr.h"

#include "connectors/taxonomy/taxonomy_file.h"
#include "core/tr/upkeep.h"
#include "tests/reference/tr_reference.h"
#include "tests/support/check.h"
#include "tests/support/topic_graph.h"

enum { ACCOUNTS = 24, TOPICS = 5, CONVERGED = 45 };

static const struct control alone = {0};

struct fixture {
    struct test_graph test;
    struct tr_upkeep upkeep;
    struct tally *scores;
    struct topic_query topics;
};

static struct fixture fixture_create(uint32_t accounts, struct tr_settings settings,
                                     const struct taxonomy *taxonomy) {
    struct fixture fixture = {.test = test_graph_create(accounts),
                              .upkeep = tr_upkeep_create(&settings, taxonomy)};
    struct error err;
    CHECK_OK(tally_create(accounts, &fixture.scores, &err));
    return fixture;
}

static void fixture_destroy(struct fixture *fixture) {
    tr_upkeep_free(&fixture->upkeep);
    tally_destroy(fixture->scores);
    test_graph_destroy(&fixture->test);
}

static void commit_and_sync(struct fixture *fixture) {
    const struct snapshot *before = snapshot_retain(fixture->test.snapshot);
    const struct snapshot *after = test_graph_commit(&fixture->test);
    struct error err;
    CHECK_OK(tr_upkeep_catch_up(&fixture->upkeep, before, after, &alone, &err));
    CHECK_OK(tr_upkeep_refresh(&fixture->upkeep, after, UINT32_MAX, &alone, &err));
    snapshot_release(before);
}

/* For topics 0 to count - 1, or with 0 for the asker's own. Clears the scores. */
static struct tr_query ask(struct fixture *fixture, node_id asker, uint32_t count, uint32_t depth) {
    const struct snapshot *snapshot = fixture->test.snapshot;
    const struct tr_model *model = fixture->upkeep.model;
    topic_query_from_ids(&fixture->topics, snapshot, model->taxonomy, asker, (topic_id[]){0, 1, 2},
                         MIN(count, snapshot->topics.count));
    tally_clear(fixture->scores);
    return (struct tr_query){.snapshot = snapshot,
                             .model = model,
                             .asker = asker,
                             .topics = &fixture->topics,
                             .wanted = ACCOUNTS,
                             .depth = depth};
}

static struct reference_scores expected_for(const struct dense_graph *graph,
                                            const struct tr_query *query, unsigned length) {
    const struct tr_model *model = query->model;
    struct reference_scores sum = reference_tr(graph, query->asker, 0, 1, model->beta, length);
    memset(sum.tr, 0, sizeof sum.tr);
    for (uint32_t i = 0; i < query->topics->count; i++) {
        struct query_topic topic = query->topics->topics[i];
        struct reference_scores one =
            reference_tr(graph, query->asker, topic.id, model->settings.alpha, model->beta, length);
        for (node_id node = 0; node < graph->nodes; node++)
            sum.tr[node] += topic.weight * one.tr[node];
    }
    return sum;
}

/* Each score must be from `least` to 1 times the expected one, to four digits. */
static void check_scores(const struct tally *scores, const double *expected, double least,
                         const char *what, uint64_t seed) {
    for (node_id node = 0; node < ACCOUNTS; node++) {
        double score = scores->sums[node];
        CHECK(score <= expected[node] * (1 + 1e-6) &&
                  score >= least * expected[node] * (1 - 1e-4) - 1e-16,
              "%s, seed %" PRIu64 ": account %u has %g for %g", what, seed, node, score,
              expected[node]);
    }
}

/* t0 and t1 are siblings, t2 is their uncle, and the rest are not in the taxonomy. */
static struct taxonomy *family(void) {
    struct taxonomy *taxonomy = NULL;
    struct error err;
    CHECK_OK(taxonomy_parse(text_of("t0\tp\nt1\tp\np\troot\nt2\troot\n"), &taxonomy, &err));
    return taxonomy;
}

static struct dense_graph *dense_of(const struct fixture *fixture) {
    static const double likeness[3][3] = {{1, 4.0 / 6, 0.4}, {4.0 / 6, 1, 0.4}, {0.4, 0.4, 1}};
    struct dense_graph *graph = dense_graph_of(fixture->test.snapshot);
    for (uint32_t i = 0; fixture->upkeep.model->taxonomy && i < 9; i++) {
        topic_id a = test_graph_topic(&fixture->test, i / 3);
        topic_id b = test_graph_topic(&fixture->test, i % 3);
        if (a != NO_ID && b != NO_ID) graph->similarity[a][b] = likeness[i / 3][i % 3];
    }
    return graph;
}

static void check_all_methods(struct fixture *fixture, const struct dense_graph *graph,
                              node_id asker, uint32_t topics, uint64_t seed) {
    const struct tr_model *model = fixture->upkeep.model;
    struct tr_query query = ask(fixture, asker, topics, 0);
    struct reference_scores expected = expected_for(graph, &query, CONVERGED);
    struct error err;
    CHECK_OK(tr_exact(&query, &alone, fixture->scores, &err));
    check_scores(fixture->scores, expected.tr, 1, "tr-exact", seed);
    tally_clear(fixture->scores);
    CHECK_OK(tr_katz(&query, &alone, fixture->scores, &err));
    check_scores(fixture->scores, expected.katz, 1, "katz", seed);
    bool all_listed = model->settings.listed_topics >= TOPICS;
    for (uint32_t depth = 0; depth <= 3; depth++) {
        query = ask(fixture, asker, topics, depth);
        tr_approximate(&query, fixture->scores);
        bool composes_all = model->settings.landmarks.count == ACCOUNTS && all_listed;
        double least = depth == 0 ? 0.5 : composes_all ? 0.999 : 0;
        check_scores(fixture->scores, expected.tr, least, "tr", seed);
        if (depth == 0 || model->landmark_count > 0) continue;
        check_scores(fixture->scores, expected_for(graph, &query, depth).tr, 1, "to a depth", seed);
    }
}

/* A list that a change affects but that is not refreshed would show here as too high or too low. */
TEST(every_method_matches_the_definition_under_churn) {
    static const double betas[] = {0.0005, 0.05, 0.4};
    static const uint32_t landmarks[] = {0, 5, ACCOUNTS, ACCOUNTS};
    struct taxonomy *taxonomy = family();
    for (uint64_t seed = 0; seed < 24; seed++) {
        struct rng rng = {seed};
        struct tr_settings settings = topic_graph_settings(betas[seed % 3], landmarks[seed % 4]);
        settings.landmarks.strategy = LANDMARKS_RANDOM;
        if (seed % 4 == 3) settings.listed_topics = 1;
        struct fixture fixture = fixture_create(ACCOUNTS, settings, seed >= 12 ? taxonomy : NULL);
        for (uint32_t step = 0; step < 8; step++) {
            topic_graph_churn(&fixture.test, &rng, ACCOUNTS, TOPICS, step % 4 ? 3 : 130);
            commit_and_sync(&fixture);
            struct dense_graph *graph = dense_of(&fixture);
            check_all_methods(&fixture, graph, rng_below(&rng, ACCOUNTS), step % 4, seed);
            free(graph);
        }
        fixture_destroy(&fixture);
    }
    taxonomy_destroy(taxonomy);
}

TEST(a_new_follow_counts_before_the_model_knows_it) {
    for (int has_model = 0; has_model <= 1; has_model++) {
        struct fixture fixture = fixture_create(3, topic_graph_settings(0.01, 2), NULL);
        test_graph_follow(&fixture.test, 1, 2);
        if (has_model) commit_and_sync(&fixture);
        topic_graph_follow_on(&fixture.test, 0, 1, 0);
        test_graph_commit(&fixture.test);
        struct tr_query query = ask(&fixture, 0, 1, 0);
        tr_approximate(&query, fixture.scores);
        CHECK(fabs(fixture.scores->sums[2] - 0.85e-4) < 1e-10, "%g", fixture.scores->sums[2]);
        fixture_destroy(&fixture);
    }
}

static bool is_far(void *context, node_id node) {
    (void)context;
    return node >= 6;
}

TEST(depth_adapts_until_enough_are_eligible) {
    struct fixture fixture = fixture_create(12, topic_graph_settings(0.01, 0), NULL);
    for (uint32_t i = 0; i < 11; i++) topic_graph_follow_on(&fixture.test, i, i + 1, 0);
    commit_and_sync(&fixture);
    struct tr_query query = ask(&fixture, 0, 1, 0);
    query.wanted = 1;
    tr_approximate(&query, fixture.scores);
    assert_true(fixture.scores->sums[6] == 0);
    tally_clear(fixture.scores);
    query.eligible = is_far;
    tr_approximate(&query, fixture.scores);
    assert_true(fixture.scores->sums[6] > 0);
    fixture_destroy(&fixture);
}

/* The only follow on the topic is the last of a chain, and scores just over 1e-18. */
TEST(a_rare_topic_is_found_however_faint_its_score) {
    enum { LENGTH = 5 };
    struct fixture fixture = fixture_create(LENGTH + 1, topic_graph_settings(0.0003, 0), NULL);
    for (uint32_t i = 0; i + 1 < LENGTH; i++) test_graph_follow(&fixture.test, i, i + 1);
    topic_graph_follow_on(&fixture.test, LENGTH - 1, LENGTH, 0);
    commit_and_sync(&fixture);
    struct tr_query query = ask(&fixture, 0, 1, 0);
    tr_approximate(&query, fixture.scores);
    double score = fixture.scores->sums[LENGTH];
    CHECK(fabs(score / pow(0.85 * 0.0003, LENGTH) - 1) < 1e-9, "%g", score);
    fixture_destroy(&fixture);
}

/* 0 follows 1 and 2, which follow 3, which follows 4 on the topic. 0 also follows a crowd. */
TEST(the_budget_goes_to_accounts_off_the_topic_only_while_too_few_are_found) {
    enum { CROWD = 200, ALL = 5 + 2 * CROWD };
    struct fixture fixture = fixture_create(ALL, topic_graph_settings(0.0005, 0), NULL);
    for (uint32_t i = 1; i <= 2; i++) {
        test_graph_follow(&fixture.test, 0, i);
        test_graph_follow(&fixture.test, i, 3);
    }
    topic_graph_follow_on(&fixture.test, 3, 4, 0);
    for (uint32_t i = 5; i < 5 + CROWD; i++) {
        test_graph_follow(&fixture.test, 0, i);
        for (uint32_t j = 5 + CROWD; j < ALL; j++) test_graph_follow(&fixture.test, i, j);
    }
    commit_and_sync(&fixture);
    for (uint32_t wanted = 1; wanted <= 2; wanted++) {
        struct tr_query query = ask(&fixture, 0, 1, 0);
        query.wanted = wanted;
        uint64_t work = tr_approximate(&query, fixture.scores).work;
        assert_int_equal(fixture.scores->count, 1);
        CHECK(wanted == 1 ? work < CROWD * CROWD / 4 : work > CROWD * CROWD, "%" PRIu64, work);
    }
    fixture_destroy(&fixture);
}

/* Each topic has a few posters, who follow one another, in a random graph. If `labelled`, there are
 * also follows with an explicit label between accounts that never post, on and off those topics. */
static struct fixture rare_topics(uint32_t accounts, struct tr_settings settings, bool labelled,
                                  struct rng *rng) {
    struct fixture fixture = fixture_create(accounts, settings, NULL);
    for (uint32_t i = 0; i < 12 * accounts; i++) {
        test_graph_follow(&fixture.test, rng_below(rng, accounts), rng_below(rng, accounts));
    }
    for (uint32_t topic = 0; topic < 3; topic++) {
        for (uint32_t i = 0, previous = 0; i < 4; i++) {
            uint32_t poster = rng_below(rng, accounts);
            test_graph_post(&fixture.test, poster, topic, 1);
            if (i > 0) test_graph_follow(&fixture.test, previous, poster);
            previous = poster;
        }
    }
    for (uint32_t topic = 2; labelled && topic < 4; topic++) {
        uint32_t user = rng_below(rng, accounts);
        topic_graph_follow_on(&fixture.test, user, (user + 1) % accounts, topic);
    }
    commit_and_sync(&fixture);
    return fixture;
}

TEST(a_rare_topic_is_found_from_its_posters_for_little_work) {
    enum { MANY = 5000, ASKERS = 10 };
    static double exact[MANY];
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct rng rng = {seed};
        struct tr_settings settings = topic_graph_settings(0.0005, seed % 2 ? 40 : 0);
        settings.listed_topics = (uint32_t)seed % 4;
        struct fixture fixture = rare_topics(MANY, settings, seed >= 4, &rng);
        uint64_t work = 0;
        for (node_id asker = 0; asker < ASKERS; asker++) {
            struct tr_query query = ask(&fixture, asker, 3, 0);
            query.wanted = MANY;
            struct error err;
            CHECK_OK(tr_exact(&query, &alone, fixture.scores, &err));
            memcpy(exact, fixture.scores->sums, sizeof exact);
            tally_clear(fixture.scores);
            work += tr_approximate(&query, fixture.scores).work;
            for (node_id node = 0; node < MANY; node++) {
                double score = fixture.scores->sums[node];
                CHECK(score <= exact[node] * 1.001 + 1e-18 &&
                          (exact[node] < 1e-15 || score > 0.9 * exact[node]),
                      "seed %" PRIu64 ": account %u has %g for %g", seed, node, score, exact[node]);
            }
        }
        CHECK(work < ASKERS * fixture.test.snapshot->follow_count / 5,
              "seed %" PRIu64 ": work %" PRIu64, seed, work);
        fixture_destroy(&fixture);
    }
}

static bool is_not_followed(void *context, node_id node) {
    const struct tr_query *query = context;
    return !id_list_contains(snapshot_following(query->snapshot, query->asker), node);
}

/* A chain from 0 to 4 whose last follow is on the topic, and a crowd that follows 3. */
TEST(a_poster_with_too_many_followers_is_still_reached_from_the_asker) {
    enum { CROWD = 2000 };
    struct fixture fixture = fixture_create(CROWD, topic_graph_settings(0.0005, 0), NULL);
    for (uint32_t i = 0; i < 4; i++) test_graph_follow(&fixture.test, i, i + 1);
    for (uint32_t i = 5; i < CROWD; i++) test_graph_follow(&fixture.test, i, 3);
    /* Enough work on the way that the search tries starting from the posters. */
    for (uint32_t i = 5; i < 100; i++) test_graph_follow(&fixture.test, 1, i);
    for (uint32_t i = 3; i <= 4; i++) test_graph_post(&fixture.test, i, 0, 1);
    commit_and_sync(&fixture);
    struct tr_query query = ask(&fixture, 0, 1, 0);
    query.budget = CROWD / 2;
    tr_approximate(&query, fixture.scores);
    assert_true(fixture.scores->sums[4] > 0);
    fixture_destroy(&fixture);
}

TEST(an_account_that_follows_everyone_stays_within_the_budget) {
    enum { MANY = 20000, BUDGET = 1000 };
    struct fixture fixture = fixture_create(2 * MANY, topic_graph_settings(0.0005, 0), NULL);
    for (uint32_t i = 1; i < MANY; i++) {
        topic_graph_follow_on(&fixture.test, 0, i, 0);
        test_graph_follow(&fixture.test, i, MANY + i % 3);
    }
    commit_and_sync(&fixture);
    for (uint32_t depth = 0; depth <= 2; depth += 2) {
        struct tr_query query = ask(&fixture, 0, 1, depth);
        query.budget = BUDGET;
        query.eligible = is_not_followed;
        query.context = &query;
        assert_in_range(tr_approximate(&query, fixture.scores).work, 1, BUDGET + 1);
        assert_true(fixture.scores->sums[MANY] > 0);
    }
    fixture_destroy(&fixture);
}

TEST(exact_methods_stop_when_cancelled_or_diverging) {
    struct fixture fixture = fixture_create(8, topic_graph_settings(0.5, 0), NULL);
    for (uint32_t i = 0; i < 64; i++) topic_graph_follow_on(&fixture.test, i / 8, i % 8, 0);
    test_graph_commit(&fixture.test);
    struct tr_query query = ask(&fixture, 0, 1, 0);
    atomic_bool cancel = true;
    struct error err;
    assert_int_equal(tr_exact(&query, &(struct control){.cancel = &cancel}, fixture.scores, &err),
                     STATUS_CANCELLED);
    assert_int_equal(tr_katz(&query, &alone, fixture.scores, &err), STATUS_BUSY);
    tally_clear(fixture.scores);
    tr_approximate(&query, fixture.scores);
    assert_true(isfinite(fixture.scores->sums[1]));
    fixture_destroy(&fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_method_matches_the_definition_under_churn),
        cmocka_unit_test(a_new_follow_counts_before_the_model_knows_it),
        cmocka_unit_test(depth_adapts_until_enough_are_eligible),
        cmocka_unit_test(a_rare_topic_is_found_however_faint_its_score),
        cmocka_unit_test(the_budget_goes_to_accounts_off_the_topic_only_while_too_few_are_found),
        cmocka_unit_test(a_rare_topic_is_found_from_its_posters_for_little_work),
        cmocka_unit_test(a_poster_with_too_many_followers_is_still_reached_from_the_asker),
        cmocka_unit_test(an_account_that_follows_everyone_stays_within_the_budget),
        cmocka_unit_test(exact_methods_stop_when_cancelled_or_diverging),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
