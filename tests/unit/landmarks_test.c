#include "core/tr/lists.h"
#include "core/tr/selection.h"
#include "core/tr/tr.h"
#include "core/tr/upkeep.h"
#include "tests/support/check.h"
#include "tests/support/topic_graph.h"

static const struct control alone = {0};

/* As a bit for each of the first 64 accounts. */
static uint64_t selected(const struct snapshot *snapshot, struct landmark_rules rules) {
    node_id nodes[64];
    uint32_t count = 0;
    struct error err;
    CHECK_OK(select_landmarks(snapshot, &rules, NULL, &alone, nodes, &count, &err));
    uint64_t set = 0;
    for (uint32_t i = 0; i < count; i++) set |= UINT64_C(1) << nodes[i];
    return set;
}

TEST(each_strategy_picks_as_it_says) {
    /* 4-8 follow 0, which follows 1. 2 follows 3, which follows 9-12. 13 is deleted. */
    struct test_graph test = test_graph_create(14);
    for (uint32_t i = 4; i <= 8; i++) test_graph_follow(&test, i, 0);
    for (uint32_t i = 9; i <= 12; i++) test_graph_follow(&test, 3, i);
    test_graph_follow(&test, 0, 1);
    test_graph_follow(&test, 2, 3);
    test_graph_event(&test, EVENT_DELETE, 13, 0);
    const struct snapshot *snapshot = test_graph_commit(&test);
    static const struct {
        uint32_t count;
        uint64_t expected;
    } cases[LANDMARK_STRATEGY_COUNT] = {
        [LANDMARKS_RANDOM] = {20, 0x1fff},
        [LANDMARKS_FOLLOW] = {20, 0x1e0b},
        [LANDMARKS_PUBLISH] = {20, 0x1fd},
        [LANDMARKS_IN_DEG] = {1, 1 << 0},
        [LANDMARKS_OUT_DEG] = {1, 1 << 3},
        [LANDMARKS_BTW_FOL] = {20, 1 << 0},
        [LANDMARKS_BTW_PUB] = {20, 1 << 3},
        [LANDMARKS_CENTRAL] = {1, 1 << 1},
        [LANDMARKS_OUT_CEN] = {1, 1 << 2},
        [LANDMARKS_COMBINE] = {2, 1 << 0 | 1 << 1},
        [LANDMARKS_COMBINE2] = {20, 1 << 0 | 1 << 3},
    };
    struct landmark_rules rules = topic_graph_settings(0.01, 0).landmarks;
    rules.followers = rules.following = (struct degree_range){2, 5};
    for (unsigned strategy = 0; strategy < LANDMARK_STRATEGY_COUNT; strategy++) {
        rules.strategy = strategy;
        rules.count = cases[strategy].count;
        uint64_t set = selected(snapshot, rules);
        CHECK(set == cases[strategy].expected, "%s: %" PRIx64, landmark_strategy_names[strategy],
              set);
    }
    test_graph_destroy(&test);
}

TEST(weighted_draws_favour_the_well_followed) {
    enum { ACCOUNTS = 4000, DRAWN = 200 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t node = 0; node < ACCOUNTS; node++) {
        for (uint32_t i = 1; i <= (node % 2 ? 4 : 1); i++)
            test_graph_follow(&test, (node + i) % ACCOUNTS, node);
    }
    struct landmark_rules rules = {.strategy = LANDMARKS_FOLLOW, .count = DRAWN};
    node_id nodes[DRAWN];
    uint32_t count = 0;
    struct error err;
    CHECK_OK(select_landmarks(test_graph_commit(&test), &rules, NULL, &alone, nodes, &count, &err));
    uint32_t odd = 0;
    for (uint32_t i = 0; i < count; i++) odd += nodes[i] % 2;
    assert_in_range(odd, 143, 177); /* Four fifths, give or take three standard deviations. */
    test_graph_destroy(&test);
}

TEST(landmarks_keep_their_distance) {
    struct test_graph test = test_graph_create(30);
    for (uint32_t i = 0; i < 29; i++) test_graph_follow(&test, i, i + 1);
    struct landmark_rules rules = topic_graph_settings(0.01, 30).landmarks;
    rules.min_distance = 3;
    rules.followers.min = rules.following.min = 1;
    for (unsigned strategy = 0; strategy < LANDMARK_STRATEGY_COUNT; strategy++) {
        rules.strategy = strategy;
        uint64_t set = selected(test_graph_commit(&test), rules);
        CHECK((set & (set << 1 | set << 2)) == 0 && __builtin_popcountll(set) >= 6, "%s: %" PRIx64,
              landmark_strategy_names[strategy], set);
    }
    test_graph_destroy(&test);
}

static void commit_and_catch_up(struct test_graph *test, struct tr_upkeep *upkeep) {
    const struct snapshot *before = snapshot_retain(test->snapshot);
    struct error err;
    CHECK_OK(tr_upkeep_catch_up(upkeep, before, test_graph_commit(test), &alone, &err));
    snapshot_release(before);
}

static void refresh(struct test_graph *test, struct tr_upkeep *upkeep, uint32_t limit) {
    struct error err;
    CHECK_OK(tr_upkeep_refresh(upkeep, test->snapshot, limit, &alone, &err));
}

/* Island i is accounts 10i to 10i + 9. Its first follows the next five, and is a fresh landmark. */
static struct tr_upkeep make_islands(struct test_graph *test, uint32_t islands, uint32_t count) {
    struct tr_settings settings = topic_graph_settings(0.01, count);
    settings.landmarks.strategy = LANDMARKS_BTW_PUB;
    settings.landmarks.following = (struct degree_range){3, 9};
    struct tr_upkeep upkeep = tr_upkeep_create(&settings, NULL);
    for (uint32_t i = 0; i < islands * 5; i++) {
        topic_graph_follow_on(test, i / 5 * 10, i / 5 * 10 + 1 + i % 5, 0);
    }
    commit_and_catch_up(test, &upkeep);
    refresh(test, &upkeep, UINT32_MAX);
    return upkeep;
}

TEST(only_affected_landmarks_go_stale_and_the_most_drifted_is_first) {
    struct test_graph test = test_graph_create(40);
    struct tr_upkeep upkeep = make_islands(&test, 4, 4);
    test_graph_follow(&test, 8, 9);   /* Out of reach. */
    test_graph_post(&test, 1, 7, 1);  /* Changes no label. */
    test_graph_follow(&test, 19, 11); /* Dilutes an authority. */
    test_graph_event(&test, EVENT_UNFOLLOW, 20, 21);
    topic_graph_follow_on(&test, 30, 31, 1); /* A new label. */
    upkeep.model->settings.listed_topics = 1;
    test_graph_event(&test, EVENT_UNFOLLOW, 20, 22);
    commit_and_catch_up(&test, &upkeep);
    const struct landmark *landmarks = upkeep.model->landmarks;
    assert_false(landmarks[0].stale);
    assert_true(landmarks[1].stale && landmarks[2].stale && landmarks[3].stale);
    static const uint32_t order[] = {2, 3, 1};
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        refresh(&test, &upkeep, 1);
        assert_int_equal(landmarks[order[i]].refreshes, 2);
    }
    tr_upkeep_free(&upkeep);
    test_graph_destroy(&test);
}

TEST(constant_drift_elsewhere_starves_no_landmark) {
    struct test_graph test = test_graph_create(20);
    struct tr_upkeep upkeep = make_islands(&test, 2, 2);
    test_graph_follow(&test, 19, 11);
    for (uint32_t turn = 0; turn < 8; turn++) {
        test_graph_event(&test, turn % 2 ? EVENT_UNFOLLOW : EVENT_FOLLOW, 0, 9);
        commit_and_catch_up(&test, &upkeep);
        refresh(&test, &upkeep, 1);
        if (turn == 0) assert_true(upkeep.model->landmarks[1].stale);
    }
    assert_false(upkeep.model->landmarks[1].stale);
    tr_upkeep_free(&upkeep);
    test_graph_destroy(&test);
}

TEST(overdue_landmarks_take_turns_and_hasty_lists_are_built_again) {
    struct test_graph test = test_graph_create(20);
    struct tr_upkeep upkeep = make_islands(&test, 2, 2);
    upkeep.overdue = true;
    test_graph_follow(&test, 19, 11);
    for (uint32_t turn = 0; turn < 8; turn++) {
        test_graph_event(&test, turn % 2 ? EVENT_UNFOLLOW : EVENT_FOLLOW, 0, 9);
        commit_and_catch_up(&test, &upkeep);
        upkeep.model->haste = 0.5;
        refresh(&test, &upkeep, 1);
        assert_int_equal(upkeep.model->landmarks[turn % 2].seq, test.snapshot->seq);
        assert_int_equal(tr_model_stale_count(upkeep.model), 2);
    }
    upkeep.model->haste = 0;
    refresh(&test, &upkeep, 2);
    assert_int_equal(tr_model_stale_count(upkeep.model), 0);
    tr_upkeep_free(&upkeep);
    test_graph_destroy(&test);
}

TEST(the_tightest_deadline_sets_the_pace_of_rebuilds) {
    struct landmark landmarks[] = {{.stale = true, .stale_date = 160},
                                   {.stale = true, .stale_date = 112},
                                   {.stale = false},
                                   {.stale = true, .stale_date = 110}};
    struct tr_model model = {.landmarks = landmarks, .landmark_count = COUNT_OF(landmarks)};
    assert_true(tr_model_seconds_per_rebuild(&model, 100) == 6); /* Two within 12 s. */
    assert_true(tr_model_seconds_per_rebuild(&model, 111) < 0);
    assert_true(tr_model_seconds_per_rebuild(&model, 10) == 50); /* Three within 150 s. */
}

TEST(lists_built_between_changes_follow_new_posts_and_accounts) {
    struct test_graph test = test_graph_create(20);
    struct tr_upkeep upkeep = make_islands(&test, 2, 2);
    upkeep.overdue = true;
    /* Haste keeps a landmark stale, and so the masks of topics in use. */
    for (uint32_t added = 20; added < 30; added++) {
        test_graph_post(&test, 1, 0, 1);
        test_graph_post(&test, added, 0, 1);
        test_graph_follow(&test, 1, added);
        commit_and_catch_up(&test, &upkeep);
        upkeep.model->haste = 0.5;
        refresh(&test, &upkeep, 2);
        struct landmark_list list = landmark_list_at(upkeep.model->landmarks[0].lists, 0);
        assert_int_equal(list.count, 5 + added - 19);
    }
    tr_upkeep_free(&upkeep);
    test_graph_destroy(&test);
}

TEST(reselection_keeps_those_that_qualify_and_replaces_the_rest) {
    struct test_graph test = test_graph_create(300);
    struct tr_upkeep upkeep = make_islands(&test, 3, 3);
    for (uint32_t i = 15; i < 150; i++)
        topic_graph_follow_on(&test, i / 5 * 10, i / 5 * 10 + 1 + i % 5, 0);
    commit_and_catch_up(&test, &upkeep);
    assert_int_equal(tr_model_stale_count(upkeep.model), 0);
    test_graph_event(&test, EVENT_DELETE, 10, 0);
    commit_and_catch_up(&test, &upkeep);
    assert_int_equal(upkeep.model->landmark_count, 3);
    assert_true(upkeep.model->landmarks[0].node == 0 && upkeep.model->landmarks[1].node == 20);
    assert_int_equal(tr_model_stale_count(upkeep.model), 1);
    tr_upkeep_free(&upkeep);
    test_graph_destroy(&test);
}

static void check_list(struct landmark_list list, double scale, const struct tally *exact) {
    assert_true(list.count >= 1000);
    for (uint32_t i = 0; i < list.count; i++) {
        double ratio = list.entries[i].score * scale / exact->sums[list.entries[i].node];
        CHECK(ratio <= 1.0001 && (i >= 10 || ratio >= 0.95), "entry %u is %g of exact", i, ratio);
        if (i > 0) assert_true(list.entries[i].score <= list.entries[i - 1].score);
    }
}

static void check_storage(const struct landmark_lists *lists, const struct snapshot *snapshot) {
    struct buffer first = {0};
    struct buffer second = {0};
    landmark_lists_encode(lists, &first);
    const struct landmark_lists *decoded = landmark_lists_decode(buffer_text(&first), snapshot);
    landmark_lists_encode(decoded, &second);
    assert_true(text_equal(buffer_text(&first), buffer_text(&second)));
    for (size_t length = 0; length < first.length; length = 2 * length + 1) {
        assert_null(landmark_lists_decode((struct text){first.data, length}, snapshot));
    }
    shared_release(decoded);
    buffer_free(&first);
    buffer_free(&second);
}

TEST(pruned_lists_are_close_lower_bounds) {
    enum { ACCOUNTS = 6000 };
    struct rng rng = {1};
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t i = 0; i < 25 * ACCOUNTS; i++) {
        test_graph_follow(&test, i / 25, rng_below(&rng, 1 + rng_below(&rng, ACCOUNTS)));
    }
    for (uint32_t i = 0; i < ACCOUNTS; i++) test_graph_post(&test, i, i % 2, 1);
    const struct snapshot *snapshot = test_graph_commit(&test);
    struct tr_settings settings = topic_graph_settings(0.004, 1);
    const struct tr_model *model = NULL;
    struct tally *exact = NULL;
    struct error err;
    CHECK_OK(tr_model_build(snapshot, &settings, NULL, &alone, &model, &err));
    CHECK_OK(tally_create(ACCOUNTS, &exact, &err));
    const struct landmark_lists *lists = model->landmarks[0].lists;
    struct topic_query topics;
    topic_query_from_ids(&topics, snapshot, NULL, NO_ID, (topic_id[]){1}, 1);
    struct tr_query query = {snapshot, model, model->landmarks[0].node, &topics,
                             .wanted = ACCOUNTS};
    CHECK_OK(tr_exact(&query, &alone, exact, &err));
    check_list(landmark_list_at(lists, 1), authority_scale(model->authority, 1), exact);
    tally_clear(exact);
    CHECK_OK(tr_katz(&query, &alone, exact, &err));
    check_list(landmark_list_at(lists, 2), 1, exact);
    check_storage(lists, snapshot);
    tally_destroy(exact);
    shared_release(model);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_strategy_picks_as_it_says),
        cmocka_unit_test(weighted_draws_favour_the_well_followed),
        cmocka_unit_test(landmarks_keep_their_distance),
        cmocka_unit_test(only_affected_landmarks_go_stale_and_the_most_drifted_is_first),
        cmocka_unit_test(constant_drift_elsewhere_starves_no_landmark),
        cmocka_unit_test(overdue_landmarks_take_turns_and_hasty_lists_are_built_again),
        cmocka_unit_test(the_tightest_deadline_sets_the_pace_of_rebuilds),
        cmocka_unit_test(lists_built_between_changes_follow_new_posts_and_accounts),
        cmocka_unit_test(reselection_keeps_those_that_qualify_and_replaces_the_rest),
        cmocka_unit_test(pruned_lists_are_close_lower_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
