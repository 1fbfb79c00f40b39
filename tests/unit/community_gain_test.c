/* Watches real searches, and checks each move, at every level, against the criterion recomputed. */
#include "tests/support/check.h"

#include "core/community/bipartite.h"
#include "core/community/detect.h"
#include "core/community/louvain.h"
#include "core/community/separation.h"
#include "core/community/totem.h"
#include "tests/reference/community_reference.h"
#include "tests/support/test_society.h"

struct coverage {
    unsigned exact;      /* Moves whose gain was checked for equality, by the full criterion. */
    unsigned aggregated; /* Those of them above the first level. */
};

struct spy {
    struct criterion inner;
    const struct detection *detection;
    const struct node_partition *partition;
    struct coverage *coverage;
    uint64_t seed;
    double gain;
};

/* The accounts' labels, with `node` moved to `to`. */
static void spell_out(const struct spy *spy, uint32_t node, uint32_t to, uint32_t *labels) {
    const struct community_network *network = spy->partition->network;
    for (uint32_t i = 0; i < spy->detection->network.node_count; i++) {
        uint32_t group = network->base ? network->of_base[i] : i;
        labels[i] = group == node ? to : spy->partition->labels[group];
    }
}

static void expect(const struct spy *spy, double found, double right, double tolerance) {
    CHECK(fabs(found - right) <= tolerance, "seed %" PRIu64 ": %.12g, not %.12g", spy->seed, found,
          right);
}

static bool check_follow_move(const struct spy *spy, const uint32_t *before,
                              const uint32_t *after) {
    const struct snapshot *snapshot = spy->detection->snapshot;
    enum totem_criterion kind = spy->detection->options.criterion;
    bool louvain = spy->detection->method == COMMUNITY_LOUVAIN;
    double resolution = louvain ? community_resolution(&spy->detection->options) : 1;
    double was = reference_modularity_at(snapshot, before, resolution);
    double will_be = reference_modularity_at(snapshot, after, resolution);
    double factor = louvain || was < 1e-12 ? 0 : reference_totem_factor(snapshot, before, kind);
    if (factor > 0) {
        was *= factor;
        will_be *= reference_totem_factor(snapshot, after, kind);
    }
    double tolerance = factor > 0 ? 1e-5 * will_be : 1e-12;
    expect(spy, spy->gain, will_be - was, tolerance);
    expect(spy, spy->inner.value(spy->inner.state), was, tolerance);
    return louvain || factor > 0;
}

/* Among ties, Murata's objective is held as a lower bound. */
static bool check_two_mode_move(const struct spy *spy, const uint32_t *before,
                                const uint32_t *after) {
    enum bipartite_objective objective = spy->detection->options.bipartite.objective;
    struct reference_bipartite was = reference_bipartite(spy->detection->snapshot, before);
    struct reference_bipartite will_be = reference_bipartite(spy->detection->snapshot, after);
    double held = spy->inner.value(spy->inner.state);
    if (objective == BIPARTITE_MURATA && (was.tied || will_be.tied)) {
        CHECK(held + spy->gain <= will_be.values[objective] + 1e-12, "seed %" PRIu64, spy->seed);
        return false;
    }
    expect(spy, held, was.values[objective], 1e-12);
    expect(spy, spy->gain, will_be.values[objective] - was.values[objective], 1e-12);
    return true;
}

static enum status spy_apply(void *state, const struct visit *visit, uint32_t to,
                             struct error *err) {
    struct spy *spy = state;
    uint32_t before[REFERENCE_MAX_NODES];
    uint32_t after[REFERENCE_MAX_NODES];
    spell_out(spy, NO_ID, 0, before);
    spell_out(spy, visit->node, to, after);
    CHECK(spy->gain > 0, "seed %" PRIu64, spy->seed);
    bool exact = spy->detection->method == COMMUNITY_BIPARTITE
                     ? check_two_mode_move(spy, before, after)
                     : check_follow_move(spy, before, after);
    spy->coverage->exact += exact;
    spy->coverage->aggregated += exact && spy->partition->network->base;
    return spy->inner.apply ? spy->inner.apply(spy->inner.state, visit, to, err) : STATUS_OK;
}

static enum status spy_enter(void *state, const struct node_partition *partition,
                             struct error *err) {
    struct spy *spy = state;
    spy->partition = partition;
    return spy->inner.enter(spy->inner.state, partition, err);
}

static struct move spy_choose(void *state, const struct visit *visit) {
    struct spy *spy = state;
    struct move move = spy->inner.choose(spy->inner.state, visit);
    spy->gain = move.gain;
    return move;
}

static double spy_value(void *state) {
    const struct spy *spy = state;
    return spy->inner.value(spy->inner.state);
}

static void watch_search(struct detection *detection, uint64_t seed, struct coverage *coverage) {
    struct error err;
    const struct community_network *network = &detection->network;
    /* The spy asks for the value in the middle of a visit, whose row must stay where it is. */
    struct worker_pool *pool = mem_alloc(sizeof *pool);
    worker_pool_init(pool, &(struct control){0});
    CHECK_OK(worker_pool_fit(pool, network, &err));
    const struct community_options *options = &detection->options;
    struct search_params search = {
        .pool = &detection->pool, .seed = seed, .max_rounds = 2, .room = seed % 2 * 9999};
    struct spy spy = {.detection = detection, .coverage = coverage, .seed = seed};
    double value = 0;
    labels_separate(detection->labels, network->node_count);
    if (options->criterion == TOTEM_DUNN || options->criterion == TOTEM_DAVIES_BOULDIN) {
        /* These guide only a level that starts with communities: here, halves of the groups. */
        for (node_id node = 0; node < network->node_count; node++) detection->labels[node] %= 8;
    }
    if (detection->method == COMMUNITY_LOUVAIN) {
        spy.inner = louvain_criterion(pool);
    } else if (detection->method == COMMUNITY_TOTEM) {
        CHECK_OK(totem_criterion(detection->snapshot, options->criterion, pool, &spy.inner, &err));
    } else {
        spy.inner = bipartite_criterion(options->bipartite.objective, pool);
        CHECK_OK(bipartite_begin(&search, network, detection->snapshot->node_count,
                                 &options->bipartite, detection->labels, &err));
    }
    struct criterion watched = spy.inner;
    watched.state = &spy;
    watched.enter = spy_enter;
    watched.choose = spy_choose;
    watched.apply = spy_apply;
    watched.value = spy_value;
    CHECK_OK(search_run(&search, network, &watched, detection->labels, &value, &err));
    spy.inner.destroy(spy.inner.state);
    worker_pool_free(pool);
    free(pool);
}

/* No criterion changes when every link is multiplied by one weight. With this one, a few hundred
 * links weigh as much as a trillion follows, and any two overflow 32 bits. */
#define HUGE_WEIGHT 4000000007U

static struct link_row read_heavy(const struct community_network *network,
                                  struct row_reader *reader, uint32_t node) {
    struct link_row row = network_row(network->source, reader, node);
    uint32_t *weights = reader->words + row.count;
    for (uint32_t i = 0; i < row.count; i++) weights[i] = HUGE_WEIGHT;
    return (struct link_row){row.nodes, weights, row.count};
}

/* The detection's own network moves to `light`. */
static void make_heavy(struct detection *detection, struct community_network *light) {
    struct community_network *heavy = &detection->network;
    *light = *heavy;
    *heavy = (struct community_network){
        .node_count = light->node_count, .read = read_heavy, .source = light};
    heavy->volumes = sum_array_new(&heavy->memory, heavy->node_count, INT64_MAX);
    for (uint32_t node = 0; node < heavy->node_count; node++) {
        sum_set(heavy->volumes, node, network_volume(light, node) * HUGE_WEIGHT);
    }
    network_sum_volumes(heavy);
    heavy->resolution = light->resolution;
    struct error err;
    CHECK_OK(worker_pool_fit(&detection->pool, heavy, &err));
}

static void check_quality(struct detection *detection, uint64_t seed) {
    double quality[QUALITY_MAX];
    struct error err;
    CHECK_OK(detection_quality(detection, quality, &err));
    struct spy spy = {.seed = seed};
    if (detection->method != COMMUNITY_BIPARTITE) {
        expect(&spy, quality[0], reference_modularity(detection->snapshot, detection->labels),
               1e-12);
        return;
    }
    struct reference_bipartite right = reference_bipartite(detection->snapshot, detection->labels);
    for (size_t i = 0; i < BIPARTITE_OBJECTIVE_COUNT; i++) {
        expect(&spy, quality[i], right.values[i], 1e-12);
    }
}

static void watch_searches_of(bool heavy, enum community_method method,
                              struct community_options options, uint64_t seeds) {
    struct coverage coverage = {0};
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        /* Few topics and many posts make rows of blocks long enough to be hashed. */
        struct test_society society = {.accounts = 48,
                                       .topics = seed % 2 ? 12 : 32,
                                       .groups = 4,
                                       .follows = 3,
                                       .posts = 3 + seed % 4 * 2,
                                       .rng = {seed}};
        struct test_graph test = test_society_create(&society);
        test_graph_event(&test, EVENT_DEACTIVATE, 7, 0);
        options.bipartite.start = seed % BIPARTITE_START_COUNT;
        /* A projection counts shared neighbours, and takes no weights. */
        if (heavy && options.bipartite.start == BIPARTITE_PROJECTION) {
            options.bipartite.start = BIPARTITE_SINGLETONS;
        }
        struct detection detection;
        struct error err;
        CHECK_OK(detection_init(&detection, test_graph_commit(&test), method, &options,
                                &(struct control){0}, &err));
        struct community_network light = {0};
        if (heavy) make_heavy(&detection, &light);
        watch_search(&detection, seed, &coverage);
        check_quality(&detection, seed);
        detection_free(&detection);
        network_free(&light);
        test_graph_destroy(&test);
    }
    CHECK(coverage.exact >= 20 && coverage.aggregated > 0, "only %u moves, %u of them aggregated",
          coverage.exact, coverage.aggregated);
}

static void watch_searches(enum community_method method, struct community_options options,
                           uint64_t seeds) {
    watch_searches_of(false, method, options, seeds);
    watch_searches_of(true, method, options, seeds);
}

TEST(louvain_gains_are_exact_at_any_resolution) {
    static const double resolutions[] = {1, 0.3, 2.7};
    struct community_options options = test_community_options;
    for (size_t i = 0; i < COUNT_OF(resolutions); i++) {
        options.resolution = resolutions[i];
        watch_searches(COMMUNITY_LOUVAIN, options, 20);
    }
}

TEST(totem_gains_are_exact_by_every_criterion) {
    struct community_options options = test_community_options;
    options.resolution = 3; /* Which is not ToTeM's. */
    for (options.criterion = 0; options.criterion < TOTEM_CRITERION_COUNT; options.criterion++) {
        watch_searches(COMMUNITY_TOTEM, options, 8);
    }
}

TEST(suzuki_wakita_gains_are_exact) {
    watch_searches(COMMUNITY_BIPARTITE, test_community_options, 18);
}

TEST(murata_gains_are_exact_without_ties_and_never_overstated) {
    struct community_options options = test_community_options;
    options.bipartite.objective = BIPARTITE_MURATA;
    watch_searches(COMMUNITY_BIPARTITE, options, 36);
}

/* With three groups, p is (1 - ratio)^((count - 3) / 2). */
TEST(the_f_test_is_right_where_p_underflows) {
    static const double cases[][2] = {{0.5, 1e6}, {1e-6, 1e5}, {0.01, 50}, {0.999, 10}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double right = -(cases[i][1] - 3) / 2 * log1p(-cases[i][0]);
        double found = f_test_neg_log_p(cases[i][0], 3, cases[i][1]);
        CHECK(fabs(found / right - 1) < 1e-7, "case %zu: %.12g, not %.12g", i, found, right);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(louvain_gains_are_exact_at_any_resolution),
        cmocka_unit_test(totem_gains_are_exact_by_every_criterion),
        cmocka_unit_test(suzuki_wakita_gains_are_exact),
        cmocka_unit_test(murata_gains_are_exact_without_ties_and_never_overstated),
        cmocka_unit_test(the_f_test_is_right_where_p_underflows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
