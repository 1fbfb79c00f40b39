#include <stdio.h>

#include "core/event/names.h"
#include "core/graph/branch.h"
#include "core/graph/restore.h"
#include "core/graph/span.h"
#include "core/graph/top_list.h"
#include "tests/reference/graph_model.h"
#include "tests/support/check.h"

/* Snapshots are let go in random order, so under ASan this also tests what the heap frees. */
TEST(snapshots_keep_showing_their_moment) {
    enum { HELD = 5 };
    for (uint64_t seed = 1; seed <= 8; seed++) {
        struct rng rng = {seed};
        struct test_graph test = test_graph_create(0);
        struct graph_model model = {0};
        struct graph_model moments[HELD];
        const struct snapshot *held[HELD] = {0};
        for (int round = 0; round < 80; round++) {
            for (uint32_t left = rng_below(&rng, 40); left > 0; left--)
                graph_model_step(&model, &test, &rng);
            if (round % 4 == 0) test_graph_relocate(&test, rng_below(&rng, 4000));
            graph_model_check(&model, test_graph_commit(&test), seed);
            uint32_t slot = rng_below(&rng, HELD);
            if (held[slot]) graph_model_check(&moments[slot], held[slot], seed);
            snapshot_release(held[slot]);
            held[slot] = snapshot_retain(test.snapshot);
            moments[slot] = model;
        }
        for (size_t slot = 0; slot < HELD; slot++) snapshot_release(held[slot]);
        test_graph_destroy(&test);
    }
}

enum { CROWD = 20000 };

static void toggle(void *context, node_id id, bool added) {
    bool *members = context;
    CHECK(members[id] != added, "id %u is reported wrongly", id);
    members[id] = added;
}

static void check_members(struct id_list list, const bool *members) {
    node_id next = 0;
    uint32_t count = 0;
    ID_LIST_FOREACH(id, list) {
        for (; next < id; next++) CHECK(!members[next], "%u is missing", next);
        CHECK(next++ == id && members[id], "%u is out of place", id);
        count++;
    }
    for (; next < CROWD; next++) CHECK(!members[next], "%u is missing", next);
    assert_int_equal(count, list.count);
}

static void check_seek(struct id_list list, const bool *members, node_id from) {
    struct id_cursor cursor = id_list_seek(list, from);
    while (from < CROWD && !members[from]) from++;
    node_id found = CROWD;
    id_cursor_next(&cursor, &found);
    assert_int_equal(found, from);
}

static void check_changed_nodes(const struct snapshot *before, const struct snapshot *after,
                                const bool *was, const bool *is, const bool *touched) {
    node_id reported = snapshot_next_change(before, after, COLUMN_BIT(COLUMN_FOLLOWING), 1);
    for (node_id node = 1; node < CROWD; node++) {
        CHECK(reported == node ? touched[node] : was[node] == is[node], "node %u", node);
        if (reported == node)
            reported = snapshot_next_change(before, after, COLUMN_BIT(COLUMN_FOLLOWING), node + 1);
    }
}

/* Account 0 and the crowd follow each other, with labels, so both widths of list split and merge.
 */
TEST(a_hub_grows_and_shrinks) {
    struct rng rng = {7};
    struct test_graph test = test_graph_create(CROWD);
    static bool members[CROWD], before[CROWD], touched[CROWD];
    for (uint32_t round = 0; round < 40; round++) {
        const struct snapshot *old = snapshot_retain(test.snapshot);
        memcpy(before, members, sizeof before);
        memset(touched, 0, sizeof touched);
        graph_pack_from(test.graph, round % 5 < 3 ? 0 : UINT64_MAX);
        uint32_t range = round % 3 ? 1500 : CROWD - 1;
        for (uint32_t left = round % 4 ? 1200 : 3; left > 0; left--) {
            node_id fan = 1 + rng_below(&rng, range);
            touched[fan] = true;
            members[fan] = rng_below(&rng, 20) >= (round < 15 ? 2U : 19U);
            enum event_type type = members[fan] ? EVENT_FOLLOW : EVENT_UNFOLLOW;
            test_graph_event(&test, type, fan, 0);
            test_graph_event(&test, type, 0, fan);
            test_graph_add_topic(&test, fan % 3);
        }
        if (rng_below(&rng, 4) == 0) test_graph_relocate(&test, 1);
        const struct snapshot *now = test_graph_commit(&test);
        check_members(snapshot_followers(old, 0), before);
        check_members(snapshot_followers(now, 0), members);
        check_seek(snapshot_following(now, 0), members, rng_below(&rng, CROWD));
        check_changed_nodes(old, now, before, members, touched);
        for (node_id fan = 1; fan < 1500; fan++) {
            struct topic_set label = snapshot_explicit_label(now, 0, fan);
            assert_int_equal(label.count ? label.ids[0] : NO_ID,
                             members[fan] ? test_graph_topic(&test, fan % 3) : NO_ID);
        }
        id_list_diff(snapshot_followers(old, 0), snapshot_followers(now, 0), toggle, before);
        assert_memory_equal(before, members, sizeof before);
        snapshot_release(old);
    }
    test_graph_event(&test, EVENT_DEACTIVATE, 0, 0);
    assert_int_equal(test_graph_commit(&test)->follow_count, 0);
    test_graph_event(&test, EVENT_REACTIVATE, 0, 0);
    check_members(snapshot_followers(test_graph_commit(&test), 0), members);
    test_graph_destroy(&test);
}

/* The graph proves large only halfway through its accounts. */
TEST(a_large_graph_is_restored_packed) {
    enum { ACCOUNTS = 600 };
    static bool members[CROWD];
    node_id ids[ACCOUNTS];
    struct graph *graph = graph_create(1);
    graph_pack_from(graph, ACCOUNTS * ACCOUNTS / 4);
    for (node_id node = 0; node < ACCOUNTS; node++) {
        assert_true(graph_restore_name(graph, NAME_ACCOUNT, (struct text){(char *)&node, 4}));
        graph_restore_account(graph, node, ACCOUNT_ACTIVE, 0);
    }
    for (node_id node = 0; node < ACCOUNTS; node++) {
        for (uint32_t i = 0; i < ACCOUNTS / 2; i++) ids[i] = 2 * i + 1 - node % 2;
        graph_restore_list(graph, COLUMN_FOLLOWING, node, ids, ACCOUNTS / 2);
        members[node] = node % 2;
    }
    struct error err;
    CHECK_OK(graph_restore_finish(graph, (struct event_counts){0}, 0, &(struct control){0}, &err));
    graph_publish(graph);
    const struct snapshot *snapshot = graph_acquire(graph);
    const struct snapshot *branch =
        snapshot_without_follows(snapshot, &(struct follow_pair){0, 1}, 1);
    for (node_id node = 0; node < ACCOUNTS; node += 2) {
        for (enum column_name name = COLUMN_FOLLOWING; name <= COLUMN_FOLLOWERS; name++) {
            check_members(snapshot_list(snapshot, name, node), members);
            assert_true(span_is_packed(id_list_span(snapshot_list(snapshot, name, node), 0).data));
        }
    }
    members[1] = false;
    check_members(snapshot_following(branch, 0), members);
    snapshot_branch_free(branch);
    snapshot_release(snapshot);
    graph_destroy(graph);
}

static void post_at(struct test_graph *test, uint32_t user, uint32_t topic, int64_t day) {
    test_graph_post(test, user, topic, 1);
    test->pending.events[test->pending.count - 1].time_ms = day * 86400000;
}

static double share(const struct test_graph *test, uint32_t user, uint32_t topic) {
    return profile_share(snapshot_profile(test->snapshot, user), test_graph_topic(test, topic));
}

TEST(relocation_moves_blocks_but_never_shows_a_dropped_batch) {
    struct test_graph test = test_graph_create(4);
    for (uint32_t other = 1; other < 4; other++) {
        test_graph_follow(&test, 0, other);
        test_graph_follow(&test, (other + 1) % 4, 1);
    }
    const struct snapshot *before = test_graph_commit(&test);
    uint32_t next = 0;
    assert_true(graph_relocate(test.graph, &next, 1) > before->version);
    assert_int_equal(next, 1);
    const struct snapshot *after = graph_acquire(test.graph);
    assert_int_equal(after->seq, before->seq);
    assert_ptr_not_equal(snapshot_following(after, 0).data, snapshot_following(before, 0).data);
    assert_ptr_equal(snapshot_followers(after, 1).data, snapshot_followers(before, 1).data);
    snapshot_release(after);

    struct change_batch dropped = {0};
    test_graph_follow(&test, 0, 4);
    graph_resolve(test.graph, &test.pending, test.rules, &dropped);
    assert_int_equal(graph_relocate(test.graph, &next, 1), 0);
    test_graph_commit(&test);
    assert_true(graph_relocate(test.graph, &next, UINT64_MAX) > 0);
    assert_int_equal(next, NO_ID);
    change_batch_free(&dropped);
    test_graph_destroy(&test);
}

TEST(surfaces_past_the_limit_keep_no_text) {
    struct test_graph test = test_graph_create(2);
    for (int i = 0; i < 3 * SURFACES_NAMED; i++) {
        char name[] = {'s', (char)('A' + i / 26), (char)('A' + i % 26)};
        struct event *event = test_graph_event(&test, EVENT_SHOWN, 0, 1);
        event->tag = event_batch_keep(&test.pending, (struct text){name, sizeof name});
        test_graph_commit(&test);
    }
    assert_int_equal(test.snapshot->feedback.named, SURFACES_NAMED);
    assert_int_equal(test.snapshot->tags.count, SURFACES_NAMED);
    test_graph_destroy(&test);
}

/* Enough names for many tables and slabs, while an old snapshot keeps its own view of them. */
TEST(names_keep_their_ids_as_the_table_grows) {
    enum { FEW = 100, MANY = 60000 };
    struct test_graph test = test_graph_create(FEW);
    const struct snapshot *old = snapshot_retain(test.snapshot);
    for (uint32_t i = FEW; i < MANY; i++) test_graph_event(&test, EVENT_CREATE, i, 0);
    const struct snapshot *now = test_graph_commit(&test);
    for (uint32_t i = 0; i < 2 * MANY; i++) {
        char name[16];
        snprintf(name, sizeof name, "%" PRIu32, i);
        assert_int_equal(dictionary_find(&old->accounts, text_of(name)), i < FEW ? i : NO_ID);
        assert_int_equal(dictionary_find(&now->accounts, text_of(name)), i < MANY ? i : NO_ID);
        if (i < MANY) assert_string_equal(snapshot_name(now, i).data, name);
    }
    snapshot_release(old);
    test_graph_destroy(&test);
}

TEST(decay_does_not_depend_on_the_order_of_posts) {
    struct test_graph test = test_graph_create(3);
    test.rules.half_life_days = 10;
    post_at(&test, 0, 0, 100);
    post_at(&test, 0, 1, 120);
    post_at(&test, 1, 1, 120);
    post_at(&test, 1, 0, 100);
    post_at(&test, 2, 0, 0);
    post_at(&test, 2, 1, 1000000);
    test_graph_commit(&test);
    assert_true(fabs(share(&test, 0, 0) - 0.2) < 1e-12);
    assert_true(fabs(share(&test, 1, 0) - 0.2) < 1e-12);
    assert_true(share(&test, 2, 0) > 0);
    test_graph_destroy(&test);
}

TEST(eviction_takes_the_lightest_and_breaks_ties_by_name) {
    struct test_graph test = test_graph_create(2);
    test.rules.max_topics = 3;
    static const uint32_t orders[2][3] = {{2, 1, 0}, {0, 1, 2}};
    for (uint32_t user = 0; user < 2; user++) {
        for (size_t i = 0; i < 3; i++)
            test_graph_post(&test, user, orders[user][i], orders[user][i] == 2 ? 5 : 2);
        test_graph_post(&test, user, 3, 1);
    }
    test_graph_commit(&test);
    for (uint32_t user = 0; user < 2; user++) {
        assert_true(share(&test, user, 0) == 0.25 && share(&test, user, 1) == 0);
        assert_true(share(&test, user, 2) == 0.625 && share(&test, user, 3) == 0.125);
    }
    test_graph_destroy(&test);
}

TEST(blocks_and_repeats_leave_results_current) {
    struct test_graph test = test_graph_create(2);
    test_graph_follow(&test, 0, 1);
    uint64_t changed = test_graph_commit(&test)->changed_seq;
    test_graph_follow(&test, 0, 1);
    test_graph_event(&test, EVENT_BLOCK, 1, 0);
    assert_int_equal(test_graph_commit(&test)->changed_seq, changed);
    test_graph_event(&test, EVENT_BLOCK, 1, 2);
    assert_int_equal(test_graph_commit(&test)->changed_seq, changed + 3);
    test_graph_destroy(&test);
}

TEST(topics_are_normalised_once_and_for_all) {
    static const char *const cases[][2] = {
        {" ## Jazz\t", "jazz"},
        {"#CAFE\xcc\x81 ", "caf\xc3\xa9"},
        {"\xef\xbc\x83\xef\xbc\xa1", "a"},
        {"Stra\xc3\x9f"
         "e",
         "strasse"},
        {"\xe3\x80\x80#x\xc2\xa0", "x"},
        {"C#", "c#"},
        {"#", ""},
        {"\xff", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct topic_name first, second;
        struct text once = topic_normalize(text_of(cases[i][0]), &first);
        CHECK(text_is(once, cases[i][1]) && text_equal(topic_normalize(once, &second), once),
              "case %zu", i);
    }
}

static int compare_scored(const void *a, const void *b) {
    const struct scored *x = a, *y = b;
    return x->score != y->score ? (x->score < y->score) - (x->score > y->score)
                                : (int)x->id - (int)y->id;
}

TEST(pages_of_a_top_list_join_into_the_sorted_whole) {
    enum { COUNT = 200 };
    struct rng rng = {3};
    struct scored items[COUNT], sorted[COUNT];
    for (uint32_t i = 0; i < COUNT; i++)
        items[i] = sorted[i] = (struct scored){i, rng_below(&rng, 12) - 2.0};
    qsort(sorted, COUNT, sizeof *sorted, compare_scored);
    size_t listed = 0;
    for (uint32_t got = 1; got > 0;) {
        struct top_list top;
        top_list_init(&top, 7, NULL);
        if (listed) top.after = sorted[listed - 1];
        for (size_t i = COUNT; i-- > 0;) top_list_offer(&top, items[i].id, items[i].score);
        top_list_sort(&top);
        for (got = 0; got < top.count; got++)
            assert_int_equal(top.items[got].id, sorted[listed++].id);
        top_list_free(&top);
    }
    CHECK(listed > 0 && sorted[listed - 1].score > 0 && sorted[listed].score <= 0, "%zu listed",
          listed);
}

TEST(a_long_post_interns_only_the_topics_that_its_profile_can_keep) {
    enum { TOPICS = 1000, KEPT = 70 };
    struct test_graph fresh = test_graph_create(2);
    struct test_graph known = test_graph_create(2);
    for (uint32_t topic = 0; topic < TOPICS; topic++) test_graph_post(&known, 1, topic, 1);
    struct test_graph *both[] = {&fresh, &known};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        both[i]->rules.max_topics = KEPT;
        test_graph_post(both[i], 0, TOPICS, 5);
        test_graph_post(both[i], 0, 0, 1);
        test_graph_event(both[i], EVENT_POST, 0, 0)->count = 1;
        for (uint32_t at = 0; at < TOPICS + 50; at++)
            test_graph_add_topic(both[i], at * 7 % TOPICS);
        test_graph_commit(both[i]);
    }
    assert_in_range(fresh.snapshot->topics.count, KEPT, KEPT + 7);
    for (uint32_t topic = 0; topic <= TOPICS; topic++) {
        assert_true(
            profile_share(snapshot_profile(fresh.snapshot, 0), test_graph_topic(&fresh, topic)) ==
            profile_share(snapshot_profile(known.snapshot, 0), test_graph_topic(&known, topic)));
    }
    test_graph_destroy(&fresh);
    test_graph_destroy(&known);
}

TEST(past_a_million_topics_a_new_one_needs_a_second_poster) {
    enum { LIMIT = (1 << 20) + 2 * 2 };
    struct test_graph test = test_graph_create(2);
    struct change_batch dropped = {0};
    for (uint32_t topic = 0; topic < LIMIT + 1000;) {
        test_graph_event(&test, EVENT_POST, 0, 0);
        for (int i = 0; i < 256; i++) test_graph_add_topic(&test, topic++);
        graph_resolve(test.graph, &test.pending, test.rules, &dropped);
        event_batch_clear(&test.pending);
    }
    change_batch_free(&dropped);
    test_graph_post(&test, 0, 2 * LIMIT, 1);
    test_graph_post(&test, 0, 2 * LIMIT, 1);
    assert_int_equal(test_graph_commit(&test)->topics.count, LIMIT);
    test_graph_post(&test, 1, 2 * LIMIT, 1);
    assert_int_equal(test_graph_commit(&test)->topics.count, LIMIT + 1);
    assert_int_equal(snapshot_profile(test.snapshot, 1)->count, 1);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_post_interns_only_the_topics_that_its_profile_can_keep),
        cmocka_unit_test(past_a_million_topics_a_new_one_needs_a_second_poster),
        cmocka_unit_test(snapshots_keep_showing_their_moment),
        cmocka_unit_test(a_hub_grows_and_shrinks),
        cmocka_unit_test(surfaces_past_the_limit_keep_no_text),
        cmocka_unit_test(names_keep_their_ids_as_the_table_grows),
        cmocka_unit_test(a_large_graph_is_restored_packed),
        cmocka_unit_test(relocation_moves_blocks_but_never_shows_a_dropped_batch),
        cmocka_unit_test(decay_does_not_depend_on_the_order_of_posts),
        cmocka_unit_test(eviction_takes_the_lightest_and_breaks_ties_by_name),
        cmocka_unit_test(blocks_and_repeats_leave_results_current),
        cmocka_unit_test(topics_are_normalised_once_and_for_all),
        cmocka_unit_test(pages_of_a_top_list_join_into_the_sorted_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
