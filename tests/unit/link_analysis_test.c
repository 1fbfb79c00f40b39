#include "core/base/shared.h"
#include "core/rank/hits.h"
#include "core/rank/similar.h"
#include "core/rank/stats.h"
#include "core/rank/twitterrank.h"
#include "tests/reference/rank_reference.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"

enum { ACCOUNTS = 60, SEEDS = 24 };
static const struct control serial = {0};

/* From no follows at seed 0 to several each, with posts on three topics and a few accounts gone. */
static struct test_graph random_graph(uint64_t seed) {
    struct rng rng = {seed};
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint64_t i = 0; i < seed * 12; i++) {
        uint32_t user = rng_below(&rng, ACCOUNTS);
        test_graph_follow(&test, user, rng_below(&rng, ACCOUNTS));
    }
    for (uint32_t i = 0; i < ACCOUNTS; i++) {
        uint32_t user = rng_below(&rng, ACCOUNTS);
        test_graph_post(&test, user, i % 3, 1 + rng_below(&rng, 9));
    }
    test_graph_event(&test, EVENT_DELETE, rng_below(&rng, ACCOUNTS), 0);
    test_graph_event(&test, EVENT_DEACTIVATE, rng_below(&rng, ACCOUNTS), 0);
    test_graph_commit(&test);
    return test;
}

/* Releases both. */
static void check_ranking(struct ranking *ranking, double *exact, uint32_t count, uint64_t seed) {
    assert_true(ranking->converged);
    for (uint32_t i = 0; i < ranking->count; i++) {
        struct ranked item = ranking->items[i];
        CHECK(item.score > 0 && (i == 0 || item.score <= ranking->items[i - 1].score), "order");
        exact[item.node] -= item.score;
    }
    for (node_id node = 0; node < count; node++) {
        CHECK(fabs(exact[node]) < 1e-8, "seed %" PRIu64 ": %u is off by %g", seed, node,
              exact[node]);
    }
    shared_release(ranking);
    free(exact);
}

static void check_hits(struct reference_graph graph, const struct base_set_rules *focus,
                       uint64_t seed) {
    struct error err;
    struct hits hits;
    double *authorities = NULL;
    double *hubs = NULL;
    CHECK_OK(hits_compute(graph.snapshot, focus, &serial, &hits, &err));
    reference_hits(&graph, &authorities, &hubs);
    check_ranking(hits.authorities, authorities, graph.nodes, seed);
    check_ranking(hits.hubs, hubs, graph.nodes, seed);
    free(graph.edges);
}

TEST(hits_is_the_limit_of_the_power_method) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct test_graph test = random_graph(seed);
        check_hits(reference_graph_of(test.snapshot), NULL, seed);
        test_graph_destroy(&test);
    }
}

TEST(hits_treats_identical_stars_alike_and_forgets_a_smaller_one) {
    struct test_graph test = test_graph_create(14);
    for (uint32_t fan = 3; fan < 14; fan++) test_graph_follow(&test, fan, (fan - 3) / 4);
    struct error err;
    struct hits hits;
    CHECK_OK(hits_compute(test_graph_commit(&test), NULL, &serial, &hits, &err));
    assert_int_equal(hits.authorities->count, 2);
    assert_int_equal(hits.hubs->count, 8);
    for (int i = 0; i < 2; i++)
        assert_true(fabs(hits.authorities->items[i].score - M_SQRT1_2) < 1e-12);
    for (int i = 0; i < 8; i++) assert_true(fabs(hits.hubs->items[i].score - sqrt(0.125)) < 1e-12);
    shared_release(hits.authorities);
    shared_release(hits.hubs);
    test_graph_destroy(&test);
}

static bool is_root(const struct base_set_rules *rules, const struct snapshot *snapshot,
                    node_id node) {
    topic_id topic = rules->query->topics[0].id;
    struct scored own = {node, authority_score(rules->authority, node, topic)};
    uint32_t ahead = 0;
    for (node_id other = 0; other < ACCOUNTS; other++) {
        struct scored rival = {other, authority_score(rules->authority, other, topic)};
        ahead += scored_before(&snapshot->accounts, rival, own);
    }
    return own.score > 0 && ahead < rules->roots;
}

static void share_votes(struct reference_graph *graph, const uint32_t *community_of) {
    for (size_t i = 0; i < graph->edge_count; i++) {
        struct reference_edge *edge = &graph->edges[i];
        double peers = 0;
        for (size_t j = 0; j < graph->edge_count; j++) {
            peers += graph->edges[j].to == edge->to &&
                     community_of[graph->edges[j].from] == community_of[edge->from];
        }
        edge->vote = community_of[edge->from] == NO_ID ? 1 : 1 / peers;
    }
}

/* For `parents` of either none or all. */
static struct reference_graph base_subgraph(const struct snapshot *snapshot,
                                            const struct base_set_rules *rules) {
    struct reference_graph graph = reference_graph_of(snapshot);
    bool member[ACCOUNTS] = {false};
    for (size_t i = 0; i < graph.edge_count; i++) {
        struct reference_edge edge = graph.edges[i];
        if (is_root(rules, snapshot, edge.from)) member[edge.to] = true;
        if (is_root(rules, snapshot, edge.to) && rules->parents) member[edge.from] = true;
    }
    for (node_id node = 0; node < ACCOUNTS; node++) {
        bool posts =
            profile_share(snapshot_profile(snapshot, node), rules->query->topics[0].id) > 0;
        member[node] =
            (member[node] || is_root(rules, snapshot, node)) && (posts || !rules->refine);
    }
    size_t kept = 0;
    for (size_t i = 0; i < graph.edge_count; i++) {
        struct reference_edge edge = graph.edges[i];
        if (member[edge.from] && member[edge.to]) graph.edges[kept++] = edge;
    }
    graph.edge_count = kept;
    if (rules->refine) share_votes(&graph, rules->community_of);
    return graph;
}

static const struct authority *focus_on(const struct test_graph *test, struct topic_query *query) {
    struct error err;
    const struct authority *authority = NULL;
    topic_id topic = test_graph_topic(test, 0);
    CHECK_OK(authority_build(test->snapshot, &serial, &authority, &err));
    topic_query_from_ids(query, test->snapshot, NULL, NO_ID, &topic, 1);
    return authority;
}

TEST(topic_hits_runs_on_the_base_subgraph) {
    uint32_t community_of[ACCOUNTS];
    for (uint32_t i = 0; i < ACCOUNTS; i++) community_of[i] = i % 3 == 2 ? NO_ID : i % 3;
    for (uint64_t seed = 0; seed < 2 * SEEDS; seed++) {
        struct test_graph test = random_graph(seed);
        struct topic_query query;
        struct base_set_rules rules = {.authority = focus_on(&test, &query),
                                       .query = &query,
                                       .roots = 6,
                                       .parents = seed % 3 ? ACCOUNTS : 0,
                                       .refine = seed % 2,
                                       .community_of = community_of,
                                       .community_nodes = ACCOUNTS,
                                       .community_count = 2};
        check_hits(base_subgraph(test.snapshot, &rules), &rules, seed);
        shared_release(rules.authority);
        test_graph_destroy(&test);
    }
}

TEST(a_root_brings_no_more_than_its_share_of_parents) {
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t fan = 1; fan < ACCOUNTS; fan++) {
        test_graph_follow(&test, fan, 0);
        test_graph_add_topic(&test, 0);
    }
    test_graph_commit(&test);
    struct topic_query query;
    struct base_set_rules rules = {
        .authority = focus_on(&test, &query), .query = &query, .roots = 5, .parents = 7};
    struct error err;
    struct hits hits;
    CHECK_OK(hits_compute(test.snapshot, &rules, &serial, &hits, &err));
    assert_int_equal(hits.hubs->count, 7);
    shared_release(hits.authorities);
    shared_release(hits.hubs);
    shared_release(rules.authority);
    test_graph_destroy(&test);
}

TEST(twitterrank_mixes_its_topics_by_weight) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct test_graph test = random_graph(seed);
        struct reference_graph graph = reference_graph_of(test.snapshot);
        double scores[ACCOUNTS] = {0};
        double *first = reference_twitterrank(&graph, 0);
        double *second = reference_twitterrank(&graph, 1);
        struct error err;
        CHECK_OK(twitterrank_add(test.snapshot, 0, 0.3, &serial, scores, &err));
        CHECK_OK(twitterrank_add(test.snapshot, 1, 0.7, &serial, scores, &err));
        CHECK_OK(twitterrank_add(test.snapshot, NO_ID, 1, &serial, scores, &err));
        for (node_id i = 0; i < ACCOUNTS; i++) {
            double exact = 0.3 * first[i] + 0.7 * second[i];
            CHECK(fabs(scores[i] - exact) < 1e-9, "seed %" PRIu64 ", account %u", seed, i);
        }
        free(first);
        free(second);
        free(graph.edges);
        test_graph_destroy(&test);
    }
}

static double in_common(const uint32_t *distance, enum similar_by by, node_id a, node_id b) {
    double count = 0;
    for (node_id other = 0; other < ACCOUNTS; other++) {
        count += by == SIMILAR_BY_FOLLOWERS
                     ? distance[other * ACCOUNTS + a] == 1 && distance[other * ACCOUNTS + b] == 1
                     : distance[a * ACCOUNTS + other] == 1 && distance[b * ACCOUNTS + other] == 1;
    }
    return count;
}

TEST(similar_accounts_count_common_neighbours) {
    struct test_graph test = random_graph(SEEDS);
    struct reference_graph graph = reference_graph_of(test.snapshot);
    uint32_t *distance = reference_distances(&graph, true);
    struct error err;
    struct tally *tally = NULL;
    CHECK_OK(tally_create(ACCOUNTS, &tally, &err));
    for (node_id node = 0; node < ACCOUNTS; node++) {
        enum similar_by by = node % 2 ? SIMILAR_BY_FOLLOWERS : SIMILAR_BY_FOLLOWING;
        struct ranking *ranking = NULL;
        CHECK_OK(similar_accounts(test.snapshot, node, by, tally, &serial, &ranking, &err));
        tally_clear(tally);
        double *exact = mem_zeroed(ACCOUNTS, sizeof *exact);
        for (node_id other = 0; other < ACCOUNTS; other++) {
            double sizes =
                in_common(distance, by, node, node) * in_common(distance, by, other, other);
            if (other != node && sizes > 0)
                exact[other] = in_common(distance, by, node, other) / sqrt(sizes);
        }
        for (uint32_t i = 0; i < ranking->count; i++) {
            struct scored item = {ranking->items[i].node, ranking->items[i].score};
            assert_true(ranking_shared(ranking, test.snapshot, item) ==
                        in_common(distance, by, node, item.id));
        }
        check_ranking(ranking, exact, ACCOUNTS, node);
    }
    tally_destroy(tally);
    free(distance);
    free(graph.edges);
    test_graph_destroy(&test);
}

/* The size of the node's component if it is the oldest in it, and otherwise 0. */
static uint32_t component_led_by(const uint32_t *distance, node_id node) {
    uint32_t size = 0;
    for (node_id other = 0; other < ACCOUNTS; other++) {
        if (distance[node * ACCOUNTS + other] == NO_ID) continue;
        if (distance[other * ACCOUNTS + node] == NO_ID) continue;
        if (other < node) return 0;
        size++;
    }
    return size;
}

static struct components expected_components(const struct snapshot *snapshot,
                                             const uint32_t *directed, const uint32_t *undirected) {
    struct components found = {0};
    node_id core = 0;
    for (node_id node = 0; node < ACCOUNTS; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        uint32_t size = component_led_by(directed, node);
        found.weak += component_led_by(undirected, node) > 0;
        found.strong += size > 0;
        if (size > found.core) core = node;
        found.core = MAX(found.core, size);
    }
    for (node_id node = 0; node < ACCOUNTS; node++) {
        bool reaches = directed[node * ACCOUNTS + core] != NO_ID;
        bool reached = directed[core * ACCOUNTS + node] != NO_ID;
        bool attached = undirected[core * ACCOUNTS + node] != NO_ID;
        found.in += reaches && !reached;
        found.out += reached && !reaches;
        found.tendrils += attached && !reached && !reaches;
        found.disconnected += !attached && snapshot_is_active(snapshot, node);
    }
    return found;
}

/* The graph is smaller than the sample, so every path counts. */
static void check_paths(const struct graph_stats *stats, const uint32_t *distance) {
    struct path_lengths exact = {0};
    double total = 0;
    double returned = 0;
    for (uint32_t i = 0; i < ACCOUNTS * ACCOUNTS; i++) {
        if (distance[i] == 0 || distance[i] == NO_ID) continue;
        exact.pairs++;
        exact.longest = MAX(exact.longest, distance[i]);
        total += distance[i];
        returned += distance[i] == 1 && distance[i % ACCOUNTS * ACCOUNTS + i / ACCOUNTS] == 1;
    }
    assert_int_equal(stats->paths.pairs, exact.pairs);
    assert_int_equal(stats->paths.longest, exact.longest);
    assert_true(exact.pairs == 0 || stats->paths.mean == total / (double)exact.pairs);
    assert_true(stats->reciprocity == returned / (double)MAX(stats->follows, 1));
}

TEST(statistics_agree_with_all_pairs_distances) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct test_graph test = random_graph(seed);
        struct reference_graph graph = reference_graph_of(test.snapshot);
        uint32_t *directed = reference_distances(&graph, true);
        uint32_t *undirected = reference_distances(&graph, false);
        struct components expected = expected_components(test.snapshot, directed, undirected);
        struct graph_stats stats;
        struct error err;
        CHECK_OK(stats_compute(test.snapshot, &serial, &stats, &err));
        CHECK(memcmp(&stats.components, &expected, sizeof expected) == 0, "seed %" PRIu64, seed);
        check_paths(&stats, directed);
        free(directed);
        free(undirected);
        free(graph.edges);
        test_graph_destroy(&test);
    }
}

struct chain_run {
    const struct snapshot *snapshot;
    struct graph_stats stats;
    enum status status;
};

static void *measure_chain(void *context) {
    struct chain_run *run = context;
    struct error err;
    run->status = stats_compute(run->snapshot, &serial, &run->stats, &err);
    return NULL;
}

/* With less than eight bytes of stack to an account, which no recursion could live on. */
TEST(a_long_chain_needs_no_stack) {
    enum { LENGTH = 40000 };
    struct test_graph test = test_graph_create(LENGTH);
    for (uint32_t i = 1; i < LENGTH; i++) test_graph_follow(&test, i - 1, i);
    test_graph_follow(&test, LENGTH - 2, 1);
    struct chain_run run = {.snapshot = test_graph_commit(&test)};
    pthread_attr_t small_stack;
    pthread_t thread;
    pthread_attr_init(&small_stack);
    assert_int_equal(pthread_attr_setstacksize(&small_stack, 256 << 10), 0);
    assert_int_equal(pthread_create(&thread, &small_stack, measure_chain, &run), 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&small_stack);
    assert_int_equal(run.status, STATUS_OK);
    struct components expected = {.weak = 1, .strong = 3, .core = LENGTH - 2, .in = 1, .out = 1};
    assert_memory_equal(&run.stats.components, &expected, sizeof expected);
    assert_memory_equal(run.stats.in.bins, ((uint32_t[]){1, LENGTH - 2, 1, 0}),
                        4 * sizeof(uint32_t));
    assert_true(run.stats.in.median == 1 && run.stats.in.max == 2 &&
                isnan(run.stats.in.fit.exponent));
    test_graph_destroy(&test);
}

TEST(the_fit_finds_a_power_law_behind_a_flat_head) {
    assert_true(fabs(power_law_total(2, 1) - M_PI * M_PI / 6) < 1e-6);
    for (int halves = 4; halves <= 7; halves++) {
        enum { DEGREES = 5000, HEAD = 10 };
        double exponent = halves / 2.0;
        struct degree_count counts[DEGREES];
        struct rng rng = {1};
        uint32_t count = 0;
        for (uint32_t degree = 1; degree <= DEGREES; degree++) {
            double expected = 1e5 * pow(MAX(degree, HEAD) / (double)HEAD, -exponent);
            counts[count] = (struct degree_count){degree, (uint32_t)(expected + rng_unit(&rng))};
            count += counts[count].accounts > 0;
        }
        struct power_law fit = power_law_fit(counts, count);
        CHECK(fabs(fit.exponent - exponent) < 0.03 && fit.from >= HEAD && fit.from < 4 * HEAD,
              "%g from %u, for %g", fit.exponent, fit.from, exponent);
    }
}

TEST(every_analysis_stops_when_cancelled) {
    struct test_graph test = random_graph(SEEDS);
    atomic_bool cancel = true;
    struct control control = {.cancel = &cancel};
    struct error err;
    struct hits hits;
    struct graph_stats stats;
    double scores[ACCOUNTS] = {0};
    assert_int_equal(hits_compute(test.snapshot, NULL, &control, &hits, &err), STATUS_CANCELLED);
    assert_int_equal(stats_compute(test.snapshot, &control, &stats, &err), STATUS_CANCELLED);
    assert_int_equal(twitterrank_add(test.snapshot, 0, 1, &control, scores, &err),
                     STATUS_CANCELLED);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hits_is_the_limit_of_the_power_method),
        cmocka_unit_test(hits_treats_identical_stars_alike_and_forgets_a_smaller_one),
        cmocka_unit_test(topic_hits_runs_on_the_base_subgraph),
        cmocka_unit_test(a_root_brings_no_more_than_its_share_of_parents),
        cmocka_unit_test(twitterrank_mixes_its_topics_by_weight),
        cmocka_unit_test(similar_accounts_count_common_neighbours),
        cmocka_unit_test(statistics_agree_with_all_pairs_distances),
        cmocka_unit_test(a_long_chain_needs_no_stack),
        cmocka_unit_test(the_fit_finds_a_power_law_behind_a_flat_head),
        cmocka_unit_test(every_analysis_stops_when_cancelled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
