/* The limits and properties that the model's small graphs never reach. */
#include <math.h>
#include <stdio.h>

#include "core/graph/activity.h"
#include "core/graph/attributes.h"
#include "core/graph/branch.h"
#include "core/graph/contacts.h"
#include "tests/reference/graph_model.h"
#include "tests/support/check.h"

enum { START = 1500000000 };

static struct event *add_at(struct test_graph *test, enum event_type type, uint32_t user,
                            uint32_t target, uint32_t time) {
    struct event *event = test_graph_event(test, type, user, target);
    event->time_ms = (int64_t)time * 1000;
    return event;
}

/* The second of follow number i. Many share one, and the latest are all different. */
static uint32_t time_of(uint32_t i) {
    return START + i / 3 * 211;
}

TEST(a_backfill_gives_the_same_activity_in_any_order) {
    enum { ACCOUNTS = 700, FOLLOWS = 2 * RECENT_KEPT + 30000, BATCH = 20000 };
    uint32_t *order = mem_resize(NULL, FOLLOWS, sizeof *order);
    for (uint32_t i = 0; i < FOLLOWS; i++) order[i] = i;
    struct test_graph tests[2];
    for (int run = 0; run < 2; run++) {
        struct test_graph *test = &tests[run];
        *test = test_graph_create(2 * ACCOUNTS);
        for (uint32_t i = 0; i < FOLLOWS; i++) {
            add_at(test, EVENT_FOLLOW, order[i] % ACCOUNTS, ACCOUNTS + order[i] / ACCOUNTS,
                   time_of(order[i]));
            if (i % BATCH == 0) test_graph_commit(test);
        }
        struct recent_log log = test_graph_commit(test)->recent_follows;
        uint32_t newest = 0;
        for (uint32_t i = 0; i < log.count; i++) {
            struct recent_entry entry = log.entries[i];
            uint32_t number = (entry.target - ACCOUNTS) * ACCOUNTS + entry.user;
            assert_int_equal(entry.time, time_of(number));
            newest += number >= FOLLOWS - RECENT_KEPT + 3;
        }
        CHECK(newest == RECENT_KEPT - 3 && log.count <= 2 * RECENT_KEPT, "%u of %u", newest,
              log.count);
        assert_int_equal(snapshot_clock(test->snapshot), time_of(FOLLOWS - 1));
        rng_shuffle(&(struct rng){1}, order, FOLLOWS);
    }
    for (node_id node = 0; node < 2 * ACCOUNTS; node++) {
        struct activity a = snapshot_activity(tests[0].snapshot, node);
        struct activity b = snapshot_activity(tests[1].snapshot, node);
        for (int i = 0; i < HALF_LIFE_COUNT; i++) {
            CHECK(fabsf(a.gained[i] - b.gained[i]) <= 1e-4 * a.gained[i] + 1e-20, "account %u",
                  node);
        }
        CHECK(a.last_follow == b.last_follow && fabsf(a.made_30d - b.made_30d) <= 1e-4 * a.made_30d,
              "account %u", node);
    }
    free(order);
    for (int run = 0; run < 2; run++) test_graph_destroy(&tests[run]);
}

TEST(three_accounts_with_wrong_times_wipe_nothing) {
    enum { STAR = 20, LATER = START + 3000 * DAY_SECONDS };
    struct test_graph test = test_graph_create(STAR + 1);
    for (uint32_t user = 0; user < 10; user++) add_at(&test, EVENT_FOLLOW, user, STAR, START);
    for (uint32_t user = 10; user < 13; user++) {
        add_at(&test, EVENT_FOLLOW, user, STAR, LATER);
        for (uint32_t i = 1; i < 100; i++)
            add_at(&test, EVENT_POST, user, 0, LATER - i * DAY_SECONDS);
    }
    assert_int_equal(snapshot_clock(test_graph_commit(&test)), START);
    assert_float_equal(snapshot_activity(test.snapshot, STAR).gained[HALF_LIFE_2H], 10, 1e-4);
    add_at(&test, EVENT_POST, 13, 0, LATER);
    assert_int_equal(snapshot_clock(test_graph_commit(&test)), LATER);
    assert_float_equal(snapshot_activity(test.snapshot, STAR).gained[HALF_LIFE_2H], 3, 1e-4);
    test_graph_destroy(&test);
}

TEST(a_loop_of_follows_gains_once) {
    struct test_graph test = test_graph_create(5);
    for (uint32_t user = 0; user < 4; user++) add_at(&test, EVENT_POST, user, 0, START);
    for (uint32_t i = 0; i < 100; i++) {
        add_at(&test, i % 2 ? EVENT_UNFOLLOW : EVENT_FOLLOW, 0, 4, START);
        if (i % 7 == 0) test_graph_commit(&test);
    }
    assert_int_equal(test_graph_commit(&test)->recent_follows.count, 1);
    assert_float_equal(snapshot_activity(test.snapshot, 4).gained[HALF_LIFE_1Y], 1, 1e-5);
    test_graph_destroy(&test);
}

TEST(full_lists_of_contacts_keep_the_newest) {
    enum { OTHERS = UNFOLLOWS_KEPT + 50 };
    struct test_graph test = test_graph_create(OTHERS + 2);
    uint64_t changed_seq = test.snapshot->changed_seq;
    for (uint32_t other = OTHERS; other > 0; other--) {
        add_at(&test, EVENT_SHOWN, 0, other, START);
        add_at(&test, EVENT_INTERACT, 0, other, START + other);
        add_at(&test, EVENT_INTERACT, other, 0, START);
        add_at(&test, EVENT_UNFOLLOWED, 0, other, START);
        if (other % 40 == 0) test_graph_commit(&test);
    }
    const struct snapshot *snapshot = test_graph_commit(&test);
    for (uint32_t other = 1; other <= OTHERS; other++) {
        CHECK(!!snapshot_find_contact(snapshot, COLUMN_SHOWN, 0, other) ==
                      (other <= CONTACTS_KEPT) &&
                  !!snapshot_find_contact(snapshot, COLUMN_INTERACTED_BY, 0, other) ==
                      (other <= CONTACTS_KEPT) &&
                  !!snapshot_find_contact(snapshot, COLUMN_INTERACTS_WITH, 0, other) ==
                      (other > OTHERS - CONTACTS_KEPT) &&
                  !!snapshot_find_contact(snapshot, COLUMN_UNFOLLOWED, 0, other) ==
                      (other <= UNFOLLOWS_KEPT),
              "account %u", other);
    }
    assert_int_equal(snapshot->changed_seq, changed_seq);
    test_graph_destroy(&test);
}

TEST(holds_stop_at_their_limit_but_expired_ones_make_way) {
    struct test_graph test = test_graph_create(HOLDS_MAX + 3);
    for (uint32_t other = 1; other <= HOLDS_MAX + 1; other++) {
        add_at(&test, EVENT_HIDE, 0, other, START)->until_ms =
            other == 1 || other > HOLDS_MAX ? (START + 1) * INT64_C(1000) : 0;
    }
    assert_int_equal(test_graph_commit(&test)->events.ignored, 1);
    assert_false(snapshot_hides(test.snapshot, 0, HOLDS_MAX + 1, 0));
    add_at(&test, EVENT_HIDE, 0, HOLDS_MAX + 2, START + 1);
    assert_true(snapshot_hides(test_graph_commit(&test), 0, HOLDS_MAX + 2, 0));
    assert_int_equal(snapshot_holds(test.snapshot, 0).count, HOLDS_MAX);
    test_graph_destroy(&test);
}

TEST(attributes_and_surfaces_stop_at_their_limits) {
    struct test_graph test = test_graph_create(EVENT_MAX_ATTRIBUTES + 2);
    for (uint32_t i = 1; i <= EVENT_MAX_ATTRIBUTES + 1; i++) {
        char name[32];
        snprintf(name, sizeof name, "n%u", i);
        test_graph_event(&test, EVENT_ATTRIBUTES, 0, 0)->count = 0;
        event_batch_add_item(&test.pending, text_of(name));
        struct event *shown = add_at(&test, EVENT_SHOWN, 0, i, START);
        shown->tag = event_batch_keep(&test.pending, text_of(name));
    }
    const struct snapshot *snapshot = test_graph_commit(&test);
    assert_int_equal(snapshot->events.ignored, 1);
    assert_int_equal(attribute_set_members(snapshot, snapshot_attribute_set(snapshot, 0)).count,
                     EVENT_MAX_ATTRIBUTES);
    assert_int_equal(snapshot->feedback.surfaces[SURFACE_NONE].shown,
                     EVENT_MAX_ATTRIBUTES + 1 - SURFACES_NAMED);
    test_graph_destroy(&test);
}

enum { CUTS = 6, STEPS_PER_CUT = 70 };

struct observed {
    size_t cuts[CUTS];
    const struct snapshot *snapshots[CUTS];
};

static size_t plan_cuts(void *context, const struct change_batch *batch, const size_t **cuts) {
    (void)batch;
    *cuts = ((struct observed *)context)->cuts;
    return CUTS;
}

static void keep_cut(void *context, size_t i, const struct snapshot *before) {
    ((struct observed *)context)->snapshots[i] = snapshot_retain(before);
}

TEST(an_observer_sees_the_graph_as_it_was_at_each_cut) {
    struct graph_model *models = mem_zeroed(CUTS + 1, sizeof *models);
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct test_graph test = test_graph_create(0);
        struct rng rng = {seed};
        struct observed observed;
        models[0] = (struct graph_model){0};
        for (size_t i = 0; i < CUTS; i++) {
            observed.cuts[i] = i * STEPS_PER_CUT;
            models[i + 1] = models[i];
            for (int step = 0; step < STEPS_PER_CUT; step++)
                graph_model_step(&models[i + 1], &test, &rng);
        }
        graph_observe(test.graph, &(struct graph_observer){&observed, plan_cuts, keep_cut});
        graph_model_check(&models[CUTS], test_graph_commit(&test), seed);
        for (size_t i = 0; i < CUTS; i++) {
            models[i].events = (struct event_counts){0};
            graph_model_check(&models[i], observed.snapshots[i], seed);
            snapshot_release(observed.snapshots[i]);
        }
        test_graph_destroy(&test);
    }
    free(models);
}

TEST(a_branch_lacks_exactly_the_follows_removed) {
    enum { FANS = 5000 };
    struct test_graph test = test_graph_create(FANS + 1);
    for (uint32_t fan = 1; fan <= FANS; fan++) test_graph_follow(&test, fan, 0);
    const struct snapshot *base = test_graph_commit(&test);
    for (uint32_t step = 1; step < FANS; step *= 3) {
        struct follow_pair removed[FANS + 2] = {{0, 1}, {step, 0}};
        size_t count = 2;
        for (uint32_t fan = step; fan <= FANS; fan += step)
            removed[count++] = (struct follow_pair){fan, 0};
        const struct snapshot *branch = snapshot_without_follows(base, removed, count);
        struct id_list fans = snapshot_followers(branch, 0);
        assert_int_equal(branch->follow_count, FANS - FANS / step);
        node_id selected[FANS];
        assert_int_equal(id_list_select(fans, 1, 2, selected), fans.count / 2);
        for (uint32_t fan = 1, position = 0; fan <= FANS; fan++) {
            assert_int_equal(snapshot_following(branch, fan).count, fan % step != 0);
            if (fan % step == 0) continue;
            if (position % 2) assert_int_equal(selected[position / 2], fan);
            assert_int_equal(id_list_at(fans, position++), fan);
        }
        snapshot_branch_free(branch);
        assert_int_equal(id_list_at(snapshot_followers(base, 0), FANS - 1), FANS);
    }
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_backfill_gives_the_same_activity_in_any_order),
        cmocka_unit_test(three_accounts_with_wrong_times_wipe_nothing),
        cmocka_unit_test(a_loop_of_follows_gains_once),
        cmocka_unit_test(full_lists_of_contacts_keep_the_newest),
        cmocka_unit_test(holds_stop_at_their_limit_but_expired_ones_make_way),
        cmocka_unit_test(attributes_and_surfaces_stop_at_their_limits),
        cmocka_unit_test(an_observer_sees_the_graph_as_it_was_at_each_cut),
        cmocka_unit_test(a_branch_lacks_exactly_the_follows_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
