#include "core/base/shared.h"
#include "core/topic/authority.h"
#include "core/topic/authority_update.h"
#include "tests/reference/tr_reference.h"
#include "tests/support/check.h"
#include "tests/support/topic_graph.h"

static const struct control alone = {0};

static const struct authority *build(const struct snapshot *snapshot) {
    const struct authority *authority = NULL;
    struct error err;
    CHECK_OK(authority_build(snapshot, &alone, &authority, &err));
    return authority;
}

/* Commits what is queued, and returns the authority after it. */
static const struct authority *update(struct test_graph *test, const struct authority *old,
                                      struct authority_changes *changes) {
    const struct snapshot *before = snapshot_retain(test->snapshot);
    const struct authority *authority = NULL;
    struct error err;
    CHECK_OK(
        authority_update(old, before, test_graph_commit(test), &alone, changes, &authority, &err));
    snapshot_release(before);
    return authority;
}

static void check_against_reference(const struct authority *authority,
                                    const struct snapshot *snapshot, uint64_t seed) {
    struct dense_graph *graph = dense_graph_of(snapshot);
    for (topic_id topic = 0; topic < graph->topics; topic++) {
        uint64_t sum = 0;
        for (node_id node = 0; node < graph->nodes; node++) {
            uint32_t follows = reference_topic_follows(graph, node, topic);
            double error =
                authority_score(authority, node, topic) - reference_authority(graph, node, topic);
            CHECK(authority_row_follows(authority_row(authority, node), topic) == follows &&
                      fabs(error) < 1e-12,
                  "seed %" PRIu64 ", account %u, topic %u", seed, node, topic);
            sum += follows;
        }
        CHECK(authority_topic_follows(authority, topic) == sum, "seed %" PRIu64, seed);
    }
    free(graph);
}

TEST(updates_and_builds_match_the_definition) {
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct rng rng = {seed};
        uint32_t topics = seed % 2 ? 4 : DENSE_TOPICS;
        struct test_graph test = test_graph_create(16);
        test.rules.max_topics = seed % 2 ? 2 : 12;
        const struct authority *authority = build(test.snapshot);
        for (int step = 0; step < 30; step++) {
            topic_graph_churn(&test, &rng, 16, topics, step % 3 ? 2 : 120);
            const struct authority *next = update(&test, authority, NULL);
            shared_release(authority);
            authority = next;
            check_against_reference(authority, test.snapshot, seed);
        }
        shared_release(authority);
        authority = build(test.snapshot);
        check_against_reference(authority, test.snapshot, seed);
        shared_release(authority);
        test_graph_destroy(&test);
    }
}

static void check_same(const struct authority *a, const struct authority *b,
                       const struct snapshot *snapshot) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        for (topic_id topic = 0; topic < snapshot->topics.count; topic++) {
            CHECK(authority_score(a, node, topic) == authority_score(b, node, topic),
                  "account %u, topic %u", node, topic);
        }
    }
}

static const struct authority *encode_and_decode(const struct authority *authority,
                                                 const struct snapshot *snapshot, size_t cut) {
    struct buffer bytes[3] = {0};
    struct text parts[3];
    assert_int_equal(authority_part_count(authority), 3);
    for (uint32_t i = 0; i < 3; i++) {
        authority_encode_part(authority, i, &bytes[i]);
        parts[i] = (struct text){bytes[i].data, bytes[i].length - cut};
    }
    const struct authority *decoded = authority_decode(parts, 3, snapshot);
    for (uint32_t i = 0; i < 3; i++) buffer_free(&bytes[i]);
    return decoded;
}

static void check_leaders(const struct authority *authority, const struct snapshot *snapshot) {
    struct topic_query query;
    topic_query_from_ids(&query, snapshot, NULL, NO_ID, (topic_id[]){0, 2}, 2);
    struct top_list quick;
    struct top_list slow;
    top_list_init(&quick, 20, NULL);
    top_list_init(&slow, 20, NULL);
    authority_offer_all(authority, snapshot, &query, &quick);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        top_list_offer(&slow, node, authority_for_query(authority, node, &query));
    }
    top_list_sort(&quick);
    top_list_sort(&slow);
    assert_int_equal(quick.count, 20);
    for (uint32_t i = 0; i < 20; i++) assert_int_equal(quick.items[i].id, slow.items[i].id);
    top_list_free(&quick);
    top_list_free(&slow);
}

TEST(versions_of_a_large_table_stay_apart_and_survive_storage) {
    enum { ACCOUNTS = 40000 };
    struct rng rng = {1};
    struct test_graph test = test_graph_create(ACCOUNTS);
    topic_graph_churn(&test, &rng, ACCOUNTS, 3, 80000);
    const struct snapshot *first = snapshot_retain(test_graph_commit(&test));
    const struct authority *old = build(first);
    topic_graph_churn(&test, &rng, ACCOUNTS, 3, 5000);
    struct authority_changes changes = {0};
    const struct authority *updated = update(&test, old, &changes);
    assert_false(changes.everything);
    const struct authority *others[] = {build(first), build(test.snapshot),
                                        encode_and_decode(updated, test.snapshot, 0)};
    check_same(old, others[0], first);
    check_same(updated, others[1], test.snapshot);
    check_same(updated, others[2], test.snapshot);
    assert_null(encode_and_decode(updated, test.snapshot, 1));
    check_leaders(updated, test.snapshot);
    for (size_t i = 0; i < COUNT_OF(others); i++) shared_release(others[i]);
    authority_changes_free(&changes);
    shared_release(old);
    shared_release(updated);
    snapshot_release(first);
    test_graph_destroy(&test);
}

TEST(a_post_on_a_known_topic_changes_nothing) {
    struct test_graph test = test_graph_create(2);
    test_graph_follow(&test, 0, 1);
    test_graph_post(&test, 0, 0, 1);
    test_graph_post(&test, 1, 0, 1);
    const struct authority *old = build(test_graph_commit(&test));
    test_graph_post(&test, 1, 0, 5);
    struct authority_changes changes = {.watched = {(topic_id[]){0}, 1}};
    const struct authority *updated = update(&test, old, &changes);
    assert_int_equal(changes.labels + changes.users.count + changes.targets.count, 0);
    assert_ptr_equal(authority_row(old, 1).follows, authority_row(updated, 1).follows);
    assert_true(authority_score(updated, 1, 0) == 1);
    shared_release(old);
    shared_release(updated);
    test_graph_destroy(&test);
}

TEST(relocated_labels_are_no_change) {
    enum { ACCOUNTS = 300 };
    struct test_graph test = test_graph_create(ACCOUNTS);
    for (uint32_t i = 0; i < ACCOUNTS * ACCOUNTS; i++) {
        topic_graph_follow_on(&test, i / ACCOUNTS, i % ACCOUNTS, 0);
    }
    const struct authority *old = build(test_graph_commit(&test));
    test_graph_relocate(&test, UINT64_MAX);
    topic_graph_follow_on(&test, 0, 1, 1);
    struct authority_changes changes = {0};
    const struct authority *updated = update(&test, old, &changes);
    assert_false(changes.everything);
    assert_int_equal(changes.labels, 1);
    authority_changes_free(&changes);
    shared_release(old);
    shared_release(updated);
    test_graph_destroy(&test);
}

TEST(query_weights_follow_the_profile) {
    struct test_graph test = test_graph_create(1);
    for (uint32_t topic = 11; topic-- > 0;) test_graph_post(&test, 0, topic, topic == 9 ? 10 : 1);
    const struct snapshot *snapshot = test_graph_commit(&test);
    struct text names[TOPIC_QUERY_MAX_GIVEN + 1] = {text_of("#T9"), text_of("t9"), text_of("#"),
                                                    text_of("new")};
    struct topic_query query;
    struct error err;
    CHECK_OK(topic_query_from_names(&query, snapshot, NULL, 0, names, 4, &err));
    assert_int_equal(query.count, 2);
    assert_int_equal(query.topics[1].id, NO_ID);
    assert_true(fabs(query.topics[0].weight - 0.6 / 0.7) < 1e-12);

    CHECK_OK(topic_query_from_names(&query, snapshot, NULL, 0, names, 0, &err));
    static const uint32_t heaviest[] = {9, 0, 1, 10, 2, 3, 4, 5}; /* Ties go by name. */
    assert_int_equal(query.count, COUNT_OF(heaviest));
    for (uint32_t i = 0; i < query.count; i++) {
        assert_int_equal(query.topics[i].id, test_graph_topic(&test, heaviest[i]));
    }
    assert_int_equal(
        topic_query_from_names(&query, snapshot, NULL, 0, names, COUNT_OF(names), &err),
        STATUS_INVALID);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(updates_and_builds_match_the_definition),
        cmocka_unit_test(versions_of_a_large_table_stay_apart_and_survive_storage),
        cmocka_unit_test(a_post_on_a_known_topic_changes_nothing),
        cmocka_unit_test(relocated_labels_are_no_change),
        cmocka_unit_test(query_weights_follow_the_profile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
