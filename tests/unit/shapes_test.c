/* Every iterative kernel on the regular shapes that random graphs never have: there errors add up
 * instead of cancelling. Each result is checked against the equation that defines it, in one pass,
 * so that the graphs can be large. */
#include "core/base/rng.h"
#include "core/community/detect.h"
#include "core/rank/hits.h"
#include "core/rank/pagerank.h"
#include "core/rank/twitterrank.h"
#include "core/tr/tr.h"
#include "tests/support/check.h"
#include "tests/support/topic_graph.h"

enum graph_shape { CHAIN, BRAID, RING, PAIRS, IN_STAR, OUT_STAR, CLIQUES, CIRCULANT, SHAPE_COUNT };
enum id_order { ASCENDING, DESCENDING, SHUFFLED, ID_ORDER_COUNT };
enum { CLIQUE_SIZE = 10 };

static const char *const shape_names[] = {"chain",   "braid",    "ring",    "pairs",
                                          "in-star", "out-star", "cliques", "circulant"};
static const struct control serial = {0};

struct shaped {
    enum graph_shape shape;
    enum id_order order;
    uint32_t size; /* A multiple of CLIQUE_SIZE. */
};

#define CHECK_ON(shaped, condition, format, ...)                                                   \
    CHECK(condition, "%s of %u in order %d: " format, shape_names[(shaped).shape], (shaped).size,  \
          (shaped).order, __VA_ARGS__)

/* Queues the follows among the accounts from `first` on. */
static void add_shape(struct test_graph *test, struct shaped shaped, uint32_t first) {
    uint32_t size = shaped.size;
    uint32_t *ids = mem_zeroed(size, sizeof *ids);
    for (uint32_t i = 0; i < size; i++) {
        ids[i] = first + (shaped.order == DESCENDING ? size - 1 - i : i);
    }
    if (shaped.order == SHUFFLED) rng_shuffle(&(struct rng){size + shaped.shape}, ids, size);
    for (uint32_t i = 0; i < size; i++) {
        uint32_t targets[CLIQUE_SIZE];
        uint32_t count = 0;
        enum graph_shape shape = shaped.shape;
        if (shape == CHAIN || shape == BRAID) targets[count++] = i + 1;
        if (shape == BRAID) targets[count++] = i + 2;
        if (shape == RING || shape == CIRCULANT) targets[count++] = (i + 1) % size;
        if (shape == CIRCULANT) targets[count++] = (i + 7) % size;
        if (shape == PAIRS) targets[count++] = i ^ 1;
        if (shape == IN_STAR) targets[count++] = 0;
        for (; shape == CLIQUES && count < CLIQUE_SIZE; count++) {
            targets[count] = i - i % CLIQUE_SIZE + count;
        }
        if (shape == OUT_STAR && i > 0) test_graph_follow(test, ids[0], ids[i]);
        for (uint32_t k = 0; k < count; k++) {
            if (targets[k] < size && targets[k] != i)
                test_graph_follow(test, ids[i], ids[targets[k]]);
        }
    }
    free(ids);
}

static struct test_graph graph_of(struct shaped shaped) {
    struct test_graph test = test_graph_create(shaped.size);
    add_shape(&test, shaped, 0);
    test_graph_commit(&test);
    return test;
}

static void for_each_shape(uint32_t size, void (*check)(struct shaped shaped)) {
    for (enum graph_shape shape = 0; shape < SHAPE_COUNT; shape++) {
        for (enum id_order order = 0; order < ID_ORDER_COUNT; order++) {
            check((struct shaped){shape, order, size});
        }
    }
}

/* The L1 error is at most the length of one step of the power method, over 1 − damping. */
static double error_at_most(const struct snapshot *snapshot, const double *scores,
                            const struct node_set *seeds, double damping) {
    long double *next = mem_zeroed(snapshot->node_count, sizeof *next);
    long double jumping = 1;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct id_list following = snapshot_following(snapshot, node);
        if (following.count == 0) continue;
        long double flow = (long double)damping * scores[node];
        ID_LIST_FOREACH(target, following) next[target] += flow / following.count;
        jumping -= flow;
    }
    long double step = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (seeds == NULL) next[node] += jumping / snapshot->account_count;
        if (seeds && node_set_has(seeds, node)) next[node] += jumping / seeds->count;
        step += fabsl(next[node] - scores[node]);
    }
    free(next);
    return (double)step / (1 - damping);
}

/* Returns the passes that the refresh took. */
static double refresh(struct shaped shaped, struct pagerank *solver, struct test_graph *test,
                      const struct node_set *seeds, double damping) {
    const struct snapshot *snapshot = test_graph_commit(test);
    const struct rank_vector *vector = NULL;
    struct error err;
    if (seeds) pagerank_set_seeds(solver, seeds);
    CHECK_OK(pagerank_refresh(solver, snapshot,
                              (struct pagerank_params){.damping = damping, .tolerance = 1e-6},
                              &serial, &vector, &err));
    double *scores = mem_zeroed(snapshot->node_count, sizeof *scores);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        scores[node] = rank_vector_score(vector, node);
    }
    double error = error_at_most(snapshot, scores, seeds, damping);
    struct rank_report report = vector->report;
    CHECK_ON(shaped, error <= report.error_bound + 1e-10 && report.error_bound <= 1e-6,
             "damping %g, %s: error up to %g, bound %g", damping, seeds ? "seeded" : "uniform",
             error, report.error_bound);
    free(scores);
    shared_release(vector);
    return report.passes;
}

static void check_pagerank(struct shaped shaped) {
    static const double dampings[] = {0.3, 0.85, 0.99};
    struct test_graph test = graph_of(shaped);
    struct rng rng = {shaped.shape};
    struct node_set *seeds = node_set_create(shaped.size, NULL);
    for (int i = 0; i < 3; i++) node_set_put(seeds, rng_below(&rng, shaped.size), true);
    for (size_t i = 0; i < 2 * COUNT_OF(dampings); i++) {
        struct pagerank *solver = pagerank_create(NULL);
        uint32_t user = rng_below(&rng, shaped.size);
        refresh(shaped, solver, &test, i % 2 ? seeds : NULL, dampings[i / 2]);
        test_graph_follow(&test, user, (user + shaped.size / 2) % shaped.size);
        refresh(shaped, solver, &test, i % 2 ? seeds : NULL, dampings[i / 2]);
        test_graph_event(&test, EVENT_UNFOLLOW, user, (user + shaped.size / 2) % shaped.size);
        pagerank_destroy(solver);
    }
    shared_release(seeds);
    test_graph_destroy(&test);
}

TEST(pagerank_and_trust_are_within_their_bounds) {
    for_each_shape(30, check_pagerank);
    for_each_shape(1200, check_pagerank);
}

/* The shape arrives in one batch, which is small enough beside the rest to be pushed. */
TEST(a_long_chain_added_to_a_ranked_graph_converges_quickly) {
    enum { LENGTH = 13000, OLD = 4 * LENGTH };
    static const struct {
        struct shaped shaped;
        double damping;
        double most_passes;
    } cases[] = {{{CHAIN, ASCENDING, LENGTH}, 0.85, 30},
                 {{BRAID, ASCENDING, LENGTH}, 0.99, 100},
                 {{RING, ASCENDING, LENGTH}, 0.95, 100},
                 {{CHAIN, DESCENDING, LENGTH}, 0.85, 100},
                 {{CHAIN, SHUFFLED, LENGTH}, 0.85, 100}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct test_graph test = test_graph_create(OLD);
        for (uint32_t k = 0; k < 3 * OLD; k++) {
            test_graph_follow(&test, k / 3, (k / 3 * 7 + k % 3 + 1) % OLD);
        }
        struct pagerank *solver = pagerank_create(NULL);
        refresh(cases[i].shaped, solver, &test, NULL, cases[i].damping);
        for (uint32_t k = 0; k < LENGTH; k++) test_graph_event(&test, EVENT_CREATE, OLD + k, 0);
        add_shape(&test, cases[i].shaped, OLD);
        double passes = refresh(cases[i].shaped, solver, &test, NULL, cases[i].damping);
        CHECK_ON(cases[i].shaped, passes <= cases[i].most_passes, "%g passes", passes);
        pagerank_destroy(solver);
        test_graph_destroy(&test);
    }
}

static double *dense_scores(const struct ranking *ranking, uint32_t size) {
    double *scores = mem_zeroed(size, sizeof *scores);
    for (uint32_t i = 0; i < ranking->count; i++) {
        scores[ranking->items[i].node] = ranking->items[i].score;
    }
    return scores;
}

/* How far `to` is from the sums of `from` over each account's list, scaled to unit length. */
static double hits_mismatch(const struct snapshot *snapshot, enum column_name column,
                            const double *from, const double *to) {
    double *sums = mem_zeroed(snapshot->node_count, sizeof *sums);
    long double squares = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        ID_LIST_FOREACH(other, snapshot_list(snapshot, column, node)) sums[node] += from[other];
        squares += sums[node] * sums[node];
    }
    double mismatch = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        mismatch += pow(sums[node] / sqrt((double)squares) - to[node], 2);
    }
    free(sums);
    return sqrt(mismatch);
}

static void check_hits(struct shaped shaped) {
    struct test_graph test = graph_of(shaped);
    struct hits hits;
    struct error err;
    CHECK_OK(hits_compute(test.snapshot, NULL, &serial, &hits, &err));
    double *authorities = dense_scores(hits.authorities, shaped.size);
    double *hubs = dense_scores(hits.hubs, shaped.size);
    double mismatch = hits_mismatch(test.snapshot, COLUMN_FOLLOWERS, hubs, authorities) +
                      hits_mismatch(test.snapshot, COLUMN_FOLLOWING, authorities, hubs);
    /* A long braid's two largest eigenvalues are too close for the steps allowed. */
    CHECK_ON(shaped,
             hits.authorities->converged ? mismatch < 1e-8
                                         : shaped.shape == BRAID && mismatch < 1e-3,
             "off by %g", mismatch);
    /* Where every account is alike, the limit from all ones is the even one among many. */
    if (shaped.shape != BRAID) {
        uint32_t count = shaped.shape == IN_STAR
                             ? 1
                             : shaped.size - (shaped.shape == CHAIN || shaped.shape == OUT_STAR);
        CHECK_ON(shaped,
                 hits.authorities->count == count &&
                     fabs(hits.authorities->items[0].score * sqrt(count) - 1) < 1e-6,
                 "%u authorities", hits.authorities->count);
    }
    free(authorities);
    free(hubs);
    shared_release(hits.authorities);
    shared_release(hits.hubs);
    test_graph_destroy(&test);
}

TEST(hits_is_a_fixed_point) {
    for_each_shape(30, check_hits);
    for_each_shape(2000, check_hits);
    check_hits((struct shaped){PAIRS, ASCENDING, 400000});
    check_hits((struct shaped){CHAIN, DESCENDING, 200000});
    check_hits((struct shaped){IN_STAR, ASCENDING, 100000});
}

static struct test_graph graph_on_one_topic(struct shaped shaped) {
    struct test_graph test = graph_of(shaped);
    for (uint32_t i = 0; i < shaped.size; i++) test_graph_post(&test, i, 0, 1);
    test_graph_commit(&test);
    return test;
}

/* When everyone posts alike, TwitterRank is PageRank. */
static void check_twitterrank(struct shaped shaped) {
    struct test_graph test = graph_on_one_topic(shaped);
    double *scores = mem_zeroed(shaped.size, sizeof *scores);
    struct error err;
    CHECK_OK(twitterrank_add(test.snapshot, test_graph_topic(&test, 0), 1, &serial, scores, &err));
    double error = error_at_most(test.snapshot, scores, NULL, 0.85);
    CHECK_ON(shaped, error < 1e-8, "error up to %g", error);
    free(scores);
    test_graph_destroy(&test);
}

TEST(twitterrank_converges) {
    for_each_shape(30, check_twitterrank);
    for_each_shape(5000, check_twitterrank);
}

/* Katz scores satisfy K = β·Aᵀ(K + e), from a beta so large that the guard must lower it. */
static void check_katz(struct shaped shaped) {
    static const double radii[SHAPE_COUNT] = {
        [RING] = 1, [PAIRS] = 1, [CLIQUES] = CLIQUE_SIZE - 1, [CIRCULANT] = 2};
    struct test_graph test = graph_on_one_topic(shaped);
    struct tr_settings settings = topic_graph_settings(0.4, 2);
    const struct tr_model *model = NULL;
    struct tally *katz = NULL;
    struct error err;
    CHECK_OK(tr_model_build(test.snapshot, &settings, NULL, &serial, &model, &err));
    double product = model->beta * radii[shaped.shape];
    CHECK_ON(shaped, product <= 0.5 && (model->beta == 0.4 || product > 0.25), "beta %g",
             model->beta);
    CHECK_OK(tally_create(shaped.size, &katz, &err));
    struct tr_query query = {
        .snapshot = test.snapshot, .model = model, .asker = shaped.size / 2, .wanted = 10};
    CHECK_OK(tr_katz(&query, &serial, katz, &err));
    for (node_id node = 0; node < shaped.size; node++) {
        double sum = 0;
        ID_LIST_FOREACH(follower, snapshot_followers(test.snapshot, node)) {
            sum += katz->sums[follower] + (follower == query.asker);
        }
        CHECK_ON(shaped, fabs(model->beta * sum - katz->sums[node]) < 1e-5, "account %u scores %g",
                 node, katz->sums[node]);
    }
    tally_destroy(katz);
    shared_release(model);
    test_graph_destroy(&test);
}

TEST(katz_converges_under_the_guard_on_beta) {
    for_each_shape(30, check_katz);
    for_each_shape(2000, check_katz);
}

static void check_communities(struct shaped shaped) {
    struct test_graph test = graph_on_one_topic(shaped);
    struct community_options options = {.bipartite.projection = {{1, 100}, {1, 100}}};
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        struct detection detection;
        double quality[QUALITY_MAX] = {0};
        struct error err;
        CHECK_OK(detection_init(&detection, test.snapshot, method, &options, &serial, &err));
        CHECK_OK(detection_fresh(&detection, &err));
        CHECK_OK(detection_quality(&detection, quality, &err));
        for (int i = 0; quality_names(method)[i]; i++) {
            CHECK_ON(shaped, isfinite(quality[i]), "%s of %s", quality_names(method)[i],
                     community_method_names[method]);
        }
        bool star = shaped.shape == IN_STAR || shaped.shape == OUT_STAR;
        CHECK_ON(shaped, method != COMMUNITY_LOUVAIN || quality[0] > (star ? -1e-9 : 0.75),
                 "modularity %g", quality[0]);
        detection_free(&detection);
    }
    test_graph_destroy(&test);
}

TEST(communities_have_finite_quality) {
    for_each_shape(1000, check_communities);
}

TEST(a_ranking_refuses_scores_that_are_not_finite) {
    struct test_graph test = test_graph_create(2);
    struct ranking *ranking = NULL;
    struct error err;
    assert_int_equal(ranking_of_scores(test.snapshot, (double[]){1, NAN}, NULL, 2, &ranking, &err),
                     STATUS_DIVERGED);
    test_graph_destroy(&test);
}

/* A start that is wrong beyond repair stands in for a fault in the fast methods. */
TEST(pagerank_falls_back_to_plain_sweeps) {
    struct shaped shaped = {BRAID, ASCENDING, 100};
    struct test_graph test = graph_of(shaped);
    double weights[RANK_PAGE_NODES] = {0};
    for (uint32_t i = 0; i < shaped.size; i++) weights[i] = 1e-300;
    weights[0] = INFINITY;
    struct rank_draft draft = {
        .report.damping = 0.85, .weights = weights, .total = 1, .page_count = 1};
    const struct rank_vector *start = NULL;
    struct error err;
    CHECK_OK(rank_vector_create(&draft, test.snapshot, &start, &err));
    struct pagerank *solver = pagerank_create(start);
    refresh(shaped, solver, &test, NULL, 0.85);
    pagerank_destroy(solver);
    shared_release(start);
    test_graph_destroy(&test);
}

TEST(pagerank_fails_when_it_cannot_bound_its_error) {
    struct test_graph test = graph_of((struct shaped){CIRCULANT, DESCENDING, 30});
    const struct rank_vector *vector = NULL;
    struct error err;
    assert_int_equal(
        pagerank_compute(test.snapshot,
                         (struct pagerank_params){.damping = 1 - 1e-15, .tolerance = 1e-6}, &serial,
                         &vector, &err),
        STATUS_DIVERGED);
    assert_null(vector);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pagerank_and_trust_are_within_their_bounds),
        cmocka_unit_test(a_long_chain_added_to_a_ranked_graph_converges_quickly),
        cmocka_unit_test(hits_is_a_fixed_point),
        cmocka_unit_test(twitterrank_converges),
        cmocka_unit_test(katz_converges_under_the_guard_on_beta),
        cmocka_unit_test(communities_have_finite_quality),
        cmocka_unit_test(a_ranking_refuses_scores_that_are_not_finite),
        cmocka_unit_test(pagerank_falls_back_to_plain_sweeps),
        cmocka_unit_test(pagerank_fails_when_it_cannot_bound_its_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
