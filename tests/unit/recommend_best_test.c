#include "core/recommend/fit.h"
#include "core/recommend/prior.h"
#include "core/recommend/train.h"
#include "tests/reference/recommend_reference.h"
#include "tests/support/check.h"
#include "tests/support/test_sources.h"

static const struct control unhurried = {0};

/* One user's shortlist. */
struct drawn {
    struct sources sources;
    struct query query;
    struct shortlist list;
};

static void draw(struct drawn *drawn, const struct snapshot *snapshot, node_id user) {
    *drawn = (struct drawn){.sources = test_sources(snapshot, 0, NULL)};
    struct error err;
    CHECK_OK(query_init(&drawn->query, &drawn->sources, user, NULL, 0, &err));
    shortlist_draw(&drawn->list, &drawn->query);
}

static void drawn_free(struct drawn *drawn) {
    shortlist_free(&drawn->list);
    query_free(&drawn->query);
    sources_release(&drawn->sources);
}

/* Every account near the user is a peer in a graph this small, if it follows anyone. */
static double likeness_reference(const struct follow_matrix *m, uint32_t user, uint32_t v) {
    double shared = 0.3 + 0.5 * (m->follows[user][v] + m->follows[v][user]);
    double own = 1;
    double theirs = 1;
    bool near = m->follows[v][user] || m->follows[user][v];
    for (unsigned way = 0; way < 4; way++)
        near |= paths_reference(m, user, way & 1, way & 2, v) > 0;
    for (uint32_t w = 0; w < m->count; w++) {
        shared += m->follows[user][w] && m->follows[v][w];
        own += m->follows[user][w];
        theirs += m->follows[v][w];
    }
    return v != user && near && theirs > 1 ? pow(fmin(shared / sqrt(own * theirs), 1), 3) : 0;
}

static void ties_reference(const struct follow_matrix *m, uint32_t user,
                           double ties[MATRIX_MAX_NODES][TIE_COUNT]) {
    for (uint32_t v = 0; v < m->count; v++) {
        if (v == user) continue;
        ties[v][TIE_FOLLOWED] = m->follows[user][v];
        ties[v][TIE_FOLLOWER] = m->follows[v][user];
        ties[v][TIE_ONWARD] = paths_reference(m, user, true, true, v);
        ties[v][TIE_SAME_FOLLOWS] = paths_reference(m, user, true, false, v);
        ties[v][TIE_SAME_FOLLOWERS] = paths_reference(m, user, false, true, v);
        ties[v][TIE_BACKWARD] = paths_reference(m, user, false, false, v);
        ties[v][TIE_LIKENESS] = likeness_reference(m, user, v);
        for (uint32_t w = 0; w < m->count; w++) {
            if (w != user && m->follows[v][w]) ties[w][TIE_PEER_VOTES] += ties[v][TIE_LIKENESS];
        }
    }
}

static bool tie_features_agree(const struct follow_matrix *m, uint32_t v, unsigned tie,
                               double ties[MATRIX_MAX_NODES][TIE_COUNT], const float *features) {
    double groups[5] = {ties[v][tie]};
    for (uint32_t w = 0; w < m->count; w++) {
        groups[1] += m->follows[w][v] * ties[w][tie];
        groups[2] = fmax(groups[2], m->follows[w][v] * ties[w][tie]);
        groups[3] += m->follows[v][w] * ties[w][tie];
        groups[4] = fmax(groups[4], m->follows[v][w] * ties[w][tie]);
    }
    double floor = tie <= TIE_FOLLOWER ? 1 : tie < TIE_LIKENESS ? 0x1p-8 : 0x1p-10;
    for (unsigned group = 0; group < COUNT_OF(groups); group++) {
        double short_by = log2(1 + groups[group] / floor) - features[group * TIE_COUNT + tie];
        if (short_by < -1e-4 || short_by > 0.09) return false;
    }
    return true;
}

TEST(features_agree_with_the_matrix) {
    uint32_t described = 0;
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct rng rng = {seed};
        struct follow_matrix matrix;
        struct test_graph test;
        follow_matrix_random(&matrix, &rng, &test);
        node_id user = rng_below(&rng, matrix.count);
        double ties[MATRIX_MAX_NODES][TIE_COUNT] = {0};
        ties_reference(&matrix, user, ties);
        struct drawn drawn;
        draw(&drawn, test.snapshot, user);
        for (uint32_t i = 0; i < drawn.list.count; i++, described++) {
            struct features features;
            features_describe(&drawn.list, &drawn.list.nodes[i], 1, &features);
            for (unsigned tie = 0; tie < TIE_COUNT; tie++) {
                CHECK(tie_features_agree(&matrix, drawn.list.nodes[i], tie, ties, features.of),
                      "seed %" PRIu64 ", tie %u", seed, tie);
            }
        }
        drawn_free(&drawn);
        test_graph_destroy(&test);
    }
    assert_true(described > 500);
}

TEST(topic_features_on_a_path) {
    struct test_graph test = test_graph_create(3);
    test_graph_follow(&test, 0, 1);
    test_graph_follow(&test, 1, 2);
    for (uint32_t v = 0; v < 3; v++) test_graph_post(&test, v, 0, 1);
    struct drawn drawn;
    draw(&drawn, test_graph_commit(&test), 0);
    struct features features;
    features_describe(&drawn.list, &(node_id){2}, 1, &features);
    assert_float_equal(features.of[FEATURE_PROFILE_COSINE], rough_log(1, 0x1p-4F), 1e-4);
    assert_float_equal(features.of[FEATURE_AUTHORITY], rough_log(1, 0x1p-7F), 1e-4);
    assert_float_equal(features.of[FEATURE_TR], rough_log(0.85F + 0.85F * 0.85F, 0x1p-5F), 1e-4);
    drawn_free(&drawn);
    test_graph_destroy(&test);
}

TEST(a_hub_is_sampled_and_its_sums_still_hold) {
    enum { MIDDLES = 30000, STAR = MIDDLES + 1 };
    struct test_graph test = test_graph_create(STAR + 1);
    for (uint32_t middle = 1; middle <= MIDDLES; middle++) {
        test_graph_follow(&test, 0, middle);
        test_graph_follow(&test, middle, STAR);
    }
    struct drawn drawn;
    draw(&drawn, test_graph_commit(&test), 0);
    assert_in_range(drawn.list.near.neighbours.count, 1, MIDDLES / 5);
    assert_int_equal(drawn.list.count, 1);
    assert_float_equal(neighbourhood_ties(&drawn.list.near, STAR)->of[TIE_ONWARD], MIDDLES,
                       0.05 * MIDDLES);
    drawn_free(&drawn);
    test_graph_destroy(&test);
}

/* Trains on examples whose answer is marked by one feature. */
static void train_on_marks(struct blend *blend, enum feature mark) {
    enum { EXAMPLES = 300, ROWS = 6 };
    struct rng rng = {1};
    struct example *examples[EXAMPLES];
    for (uint32_t e = 0; e < EXAMPLES; e++) {
        examples[e] = example_create(e, 1);
        for (uint32_t i = 0; i < ROWS; i++) {
            struct features features = {.of[FEATURE_PROMISE] = (float)rng_unit(&rng)};
            features.of[mark] += i == 0 ? 52 : 50;
            example_add(examples[e], &features, i == 0 ? 0 : 10);
        }
    }
    const struct training training = {.prior = &prior_without_times, .model = BLEND_HOLDOUT};
    struct error err;
    CHECK_OK(
        train_blend((struct example_set){examples, EXAMPLES}, &training, &unhurried, blend, &err));
    for (uint32_t e = 0; e < EXAMPLES; e++) free(examples[e]);
}

static float score_of(const struct blend_weights *weights, const struct features *features) {
    float units[BLEND_UNITS];
    return blend_apply(weights, features, units);
}

TEST(training_replaces_weights_only_to_improve_on_them) {
    struct blend *blend = blend_copy(NULL);
    train_on_marks(blend, FEATURE_TOPICS);
    assert_int_equal(blend->model, BLEND_HOLDOUT);
    assert_true(blend->report.prior_hit_rate < 0.4 && blend->report.hit_rate == 1);
    struct features marked = {.of[FEATURE_TOPICS] = 52};
    struct features plain = {.of[FEATURE_TOPICS] = 50, .of[FEATURE_PROMISE] = 1};
    assert_true(score_of(&blend->weights, &marked) > score_of(&blend->weights, &plain));

    /* These are perfect already, so they stay. */
    const struct blend_weights perfect = {.linear[FEATURE_TOPICS] = 1};
    blend->weights = perfect;
    train_on_marks(blend, FEATURE_TOPICS);
    assert_memory_equal(&blend->weights, &perfect, sizeof perfect);

    /* Now they are useless, and the prior is perfect. */
    train_on_marks(blend, FEATURE_PROMISE);
    assert_int_equal(blend->model, BLEND_PRIOR);
    shared_release(blend);
}

TEST(a_stored_blend_is_read_whole_or_not_at_all) {
    struct blend *blend = blend_copy(NULL);
    blend->model = BLEND_ARRIVALS;
    blend->report = (struct blend_report){1, 2, 3, 4, 5, true, 0.75, 0.5};
    blend->future = (struct future_hits){7, {0.5, 0.25, 0.125}};
    blend->weights.output[3] = 2;
    struct buffer bytes = {0};
    struct buffer again = {0};
    blend_encode(blend, &bytes);
    const struct blend *read = NULL;
    struct error err;
    CHECK_OK(blend_decode(buffer_text(&bytes), &read, &err));
    blend_encode(read, &again);
    assert_true(text_equal(buffer_text(&bytes), buffer_text(&again)));
    shared_release(read);

    assert_int_equal(blend_decode((struct text){bytes.data, bytes.length - 1}, &read, &err),
                     STATUS_CORRUPT);
    again.data[0]++;
    assert_int_equal(blend_decode(buffer_text(&again), &read, &err), STATUS_CORRUPT);
    blend->weights.linear[0] = NAN;
    bytes.length = 0;
    blend_encode(blend, &bytes);
    assert_int_equal(blend_decode(buffer_text(&bytes), &read, &err), STATUS_CORRUPT);
    buffer_free(&bytes);
    buffer_free(&again);
    shared_release(blend);
}

TEST(a_blend_of_version_1_scores_as_it_did) {
    struct {
        float input[59][32], bias[32], output[32];
    } network = {.input[FEATURE_PEAK_LIKENESS][5] = 2, .bias[5] = 1, .output[5] = 3};
    const uint64_t header[] = {1, 900, 900, 800, 0, 40, false, true};
    struct buffer bytes = {0};
    for (size_t i = 0; i < COUNT_OF(header); i++) encode_varint(&bytes, header[i]);
    encode_double(&bytes, 0.75);
    encode_double(&bytes, 0.5);
    buffer_append(&bytes, &network, sizeof network);
    const struct blend *blend = NULL;
    struct error err;
    CHECK_OK(blend_decode(buffer_text(&bytes), &blend, &err));
    assert_true(blend->model == BLEND_HOLDOUT && blend->report.hit_rate == 0.75);
    struct features features = {.of = {[FEATURE_PEAK_LIKENESS] = 4, [FEATURE_PROMISE] = 1}};
    assert_float_equal(score_of(&blend->weights, &features), 0.65 + 3 * (2 * 4 + 1), 1e-5);
    shared_release(blend);
    buffer_free(&bytes);
}

/* Nothing predicts these follows. But each has a label of its own, so any trace of a hidden one in
 * the authority, or its return among friendships, would give it away. */
static struct test_graph patternless(bool mutual) {
    enum { ACCOUNTS = 1000, FOLLOWS = 800 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    struct rng rng = {3};
    for (uint32_t i = 0; i < FOLLOWS; i += 1 + mutual) {
        uint32_t user = rng_below(&rng, ACCOUNTS);
        uint32_t target = rng_below(&rng, ACCOUNTS);
        test_graph_follow(&test, user, target);
        test_graph_add_topic(&test, i);
        if (mutual) test_graph_follow(&test, target, user);
    }
    test_graph_commit(&test);
    return test;
}

static const struct blend *fit(const struct snapshot *snapshot, const struct tr_model *tr) {
    const struct blend *blend = NULL;
    struct error err;
    CHECK_OK(
        fit_blend(&(struct sources){.snapshot = snapshot, .tr = tr}, &unhurried, &blend, &err));
    return blend;
}

TEST(fitting_sees_nothing_of_what_it_hides) {
    for (int mutual = 0; mutual < 2; mutual++) {
        struct test_graph test = patternless(mutual);
        struct sources sources = test_sources(test.snapshot, 20, NULL);
        struct tr_model *ignorant = tr_model_create(&sources.tr->settings, NULL);
        const struct blend *blend = fit(test.snapshot, sources.tr);
        const struct blend *twin = fit(test.snapshot, ignorant);
        CHECK(blend->report.held_out > 500 && blend->report.hit_rate < 0.1, "%g of %" PRIu32,
              blend->report.hit_rate, blend->report.held_out);
        assert_int_equal(blend->report.mutual, mutual);
        assert_true(blend->report.hit_rate == twin->report.hit_rate);
        assert_memory_equal(&blend->weights, &twin->weights, sizeof blend->weights);
        shared_release(twin);
        shared_release(blend);
        shared_release(ignorant);
        sources_release(&sources);
        test_graph_destroy(&test);
    }
}

TEST(only_a_material_change_calls_for_another_fit) {
    struct test_graph test = test_graph_create(1000);
    assert_false(fit_is_due(NULL, test.snapshot));
    for (uint32_t i = 1; i < 1000; i++) test_graph_follow(&test, i, 0);
    assert_true(fit_is_due(NULL, test_graph_commit(&test)));
    struct blend *blend = blend_copy(NULL);
    blend->report = (struct blend_report){.applied_events = 1999, .follows = 999};
    for (uint32_t i = 0; i < 100; i++) test_graph_follow(&test, i, 500);
    assert_false(fit_is_due(blend, test_graph_commit(&test)));
    for (uint32_t i = 0; i < 300; i++) test_graph_post(&test, i, 0, 1);
    assert_true(fit_is_due(blend, test_graph_commit(&test)));
    blend->report.topic_uses = 300;
    assert_false(fit_is_due(blend, test.snapshot));
    for (uint32_t i = 1; i < 1000; i++) {
        test_graph_event(&test, EVENT_UNFOLLOW, i, 0);
        test_graph_follow(&test, i, 999);
    }
    assert_true(fit_is_due(blend, test_graph_commit(&test)));
    shared_release(blend);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(features_agree_with_the_matrix),
        cmocka_unit_test(topic_features_on_a_path),
        cmocka_unit_test(a_hub_is_sampled_and_its_sums_still_hold),
        cmocka_unit_test(training_replaces_weights_only_to_improve_on_them),
        cmocka_unit_test(a_stored_blend_is_read_whole_or_not_at_all),
        cmocka_unit_test(a_blend_of_version_1_scores_as_it_did),
        cmocka_unit_test(fitting_sees_nothing_of_what_it_hides),
        cmocka_unit_test(only_a_material_change_calls_for_another_fit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
