#include "tests/support/check.h"

#include "core/community/update.h"
#include "tests/reference/community_reference.h"
#include "tests/support/test_society.h"
#include "tools/lab/study/community_sample.h"

/* One method, run again and again as the daemon would. */
struct history {
    struct catalog_update update;
    const struct catalog *latest;
};

static struct history history_of(enum community_method method) {
    return (struct history){
        .update = {.method = method, .options = test_community_options, .next_id = 1}};
}

static const struct catalog *advance(struct history *history, const struct snapshot *snapshot) {
    struct error err;
    history->update.snapshot = snapshot;
    history->update.previous = history->latest;
    CHECK_OK(catalog_update(&history->update, &(struct control){0}, &history->latest, &err));
    shared_release(history->update.previous);
    history->update.previous = history->latest;
    return history->latest;
}

static uint64_t id_of(const struct catalog *catalog, node_id node) {
    return catalog->of_node[node] == NO_ID ? 0 : catalog->ids[catalog->of_node[node]];
}

static void add_clique(struct test_graph *test, enum event_type type, uint32_t first,
                       uint32_t count) {
    for (uint32_t a = first; a < first + count; a++) {
        for (uint32_t b = first; b < a; b++) test_graph_event(test, type, a, b);
    }
}

/* Runs every method with every criterion, objective and start. */
static void for_each_variant(const struct snapshot *snapshot,
                             void (*check)(const struct catalog *, const struct snapshot *)) {
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        for (unsigned variant = 0; variant < (method == COMMUNITY_LOUVAIN ? 1 : 6); variant++) {
            struct history history = history_of(method);
            history.update.options.criterion = variant;
            history.update.options.bipartite.objective = variant % BIPARTITE_OBJECTIVE_COUNT;
            history.update.options.bipartite.start = variant / BIPARTITE_OBJECTIVE_COUNT;
            check(advance(&history, snapshot), snapshot);
            check(advance(&history, snapshot), snapshot);
            shared_release(history.latest);
        }
    }
}

static void check_quality(const struct catalog *catalog, const struct snapshot *snapshot) {
    double right[QUALITY_MAX] = {0};
    if (catalog->method == COMMUNITY_BIPARTITE) {
        struct reference_bipartite both = reference_bipartite(snapshot, catalog->of_node);
        memcpy(right, both.values, sizeof both.values);
    } else {
        CHECK(reference_connected(snapshot, catalog->of_node), "method %d", catalog->method);
        assert_int_equal(catalog->members.starts[catalog->count], snapshot->account_count);
        right[0] = reference_modularity(snapshot, catalog->of_node);
    }
    if (catalog->method == COMMUNITY_TOTEM) {
        right[1] = reference_inertia(snapshot, catalog->of_node);
        right[2] = right[0] * right[1];
        right[3] = right[2] / MAX(catalog->count, 1);
    }
    for (size_t i = 0; i < QUALITY_MAX; i++) {
        CHECK(fabs(catalog->quality[i] - right[i]) < 1e-7, "method %d, figure %zu: %g, not %g",
              catalog->method, i, catalog->quality[i], right[i]);
    }
}

TEST(quality_is_that_of_the_served_communities) {
    struct test_society society = {40, 16, 4, 2, 2, {1}};
    struct test_graph test = test_society_create(&society);
    test_graph_event(&test, EVENT_DELETE, 3, 0);
    test_graph_event(&test, EVENT_DEACTIVATE, 4, 0);
    test_graph_follow(&test, 40, 1);
    for (uint32_t loner = 41; loner < 45; loner++) test_graph_post(&test, loner, loner % 3, 1);
    for_each_variant(test_graph_commit(&test), check_quality);
    test_graph_destroy(&test);
}

static void check_all_alone(const struct catalog *catalog, const struct snapshot *snapshot) {
    check_quality(catalog, snapshot);
    assert_int_equal(catalog->count,
                     catalog->method == COMMUNITY_BIPARTITE ? 0 : snapshot->account_count);
}

TEST(the_empty_graph_and_isolated_accounts) {
    for (uint32_t accounts = 0; accounts <= 3; accounts++) {
        struct test_graph test = test_graph_create(accounts);
        for_each_variant(test.snapshot, check_all_alone);
        test_graph_destroy(&test);
    }
}

static void check_two_cliques(const struct catalog *catalog, const struct snapshot *snapshot) {
    check_quality(catalog, snapshot);
    if (catalog->method == COMMUNITY_BIPARTITE) return;
    for (node_id node = 0; node < 8; node++) {
        assert_int_equal(id_of(catalog, node) == id_of(catalog, 0), node < 4);
    }
    assert_int_equal(catalog->count, 2);
}

TEST(totem_is_louvain_with_no_topics_or_identical_profiles) {
    struct test_graph test = test_graph_create(8);
    add_clique(&test, EVENT_FOLLOW, 0, 4);
    add_clique(&test, EVENT_FOLLOW, 4, 4);
    test_graph_follow(&test, 0, 4);
    for_each_variant(test_graph_commit(&test), check_two_cliques);
    for (uint32_t account = 0; account < 8; account++) {
        for (uint32_t t = 0; t < 3; t++)
            test_graph_post(&test, account, t, (account + 1) * (t + 1));
    }
    for_each_variant(test_graph_commit(&test), check_two_cliques);
    test_graph_destroy(&test);
}

/* No partition of this graph has a modularity above 0.155, and many of its moves tie. */
TEST(tied_moves_end_in_any_node_order) {
    static const uint32_t links[][2] = {{0, 1}, {0, 2}, {0, 5}, {0, 6}, {1, 2},
                                        {1, 4}, {2, 3}, {2, 5}, {2, 6}, {3, 4}};
    for (uint64_t seed = 0; seed < 60; seed++) {
        uint32_t order[7] = {0, 1, 2, 3, 4, 5, 6};
        rng_shuffle(&(struct rng){seed}, order, 7);
        struct test_graph test = test_graph_create(7);
        for (size_t i = 0; i < COUNT_OF(links); i++) {
            test_graph_follow(&test, order[links[i][0]], order[links[i][1]]);
            test_graph_post(&test, order[links[i][0]], links[i][1], 1);
        }
        test_graph_commit(&test);
        for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
            struct history history = history_of(method);
            check_quality(advance(&history, test.snapshot), test.snapshot);
            double reached = history.latest->quality[0];
            CHECK(method != COMMUNITY_LOUVAIN || fabs(reached - 0.155) < 1e-12,
                  "seed %" PRIu64 ": %g", seed, reached);
            shared_release(history.latest);
        }
        test_graph_destroy(&test);
    }
}

/* Beside a large clique, two small ones with a bridge count as one community. */
TEST(a_community_splits_when_its_only_bridge_goes) {
    for (enum community_method method = 0; method <= COMMUNITY_TOTEM; method++) {
        struct test_graph test = test_graph_create(47);
        add_clique(&test, EVENT_FOLLOW, 0, 4);
        add_clique(&test, EVENT_FOLLOW, 4, 3);
        add_clique(&test, EVENT_FOLLOW, 7, 40);
        test_graph_follow(&test, 0, 4);
        for (uint32_t account = 0; account < 47; account++) {
            test_graph_post(&test, account, account < 7, 1);
        }
        struct history history = history_of(method);
        uint64_t joined = id_of(advance(&history, test_graph_commit(&test)), 0);
        assert_int_equal(id_of(history.latest, 4), joined);
        test_graph_event(&test, EVENT_UNFOLLOW, 0, 4);
        const struct catalog *split = advance(&history, test_graph_commit(&test));
        check_quality(split, test.snapshot);
        assert_int_equal(id_of(split, 0), joined);
        assert_int_equal(id_of(split, 4), 3);
        shared_release(split);
        test_graph_destroy(&test);
    }
}

/* Two cliques of four with a bridge have volumes of 13 in 26, so they part at 2/13. */
TEST(the_resolution_sets_the_size_and_quality_stays_plain_modularity) {
    static const struct {
        double resolution;
        uint32_t count;
    } steps[] = {{0.15, 1}, {0.16, 2}, {1000, 8}, {1, 2}, {0.001, 1}};
    struct test_graph test = test_graph_create(8);
    add_clique(&test, EVENT_FOLLOW, 0, 4);
    add_clique(&test, EVENT_FOLLOW, 4, 4);
    test_graph_follow(&test, 0, 4);
    test_graph_commit(&test);
    struct history history = history_of(COMMUNITY_LOUVAIN);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        history.update.options.resolution = steps[i].resolution;
        assert_false(catalog_is_current(&history.update));
        check_quality(advance(&history, test.snapshot), test.snapshot);
        assert_int_equal(history.latest->count, steps[i].count);
    }
    shared_release(history.latest);
    test_graph_destroy(&test);
}

/* A ring of cliques, just large enough for focused searches. Beside it two small cliques with a
 * bridge count as one community. */
TEST(a_focused_run_moves_splits_and_keeps_ids) {
    enum { CLIQUES = 6, SIZE = 420, SMALL = CLIQUES * SIZE, MOVER = SMALL + 7 };
    struct test_graph test = test_graph_create(MOVER + 1);
    for (uint32_t i = 0; i < CLIQUES; i++) {
        add_clique(&test, EVENT_FOLLOW, i * SIZE, SIZE);
        test_graph_follow(&test, i * SIZE, (i + 1) % CLIQUES * SIZE);
        for (uint32_t j = 0; j < SIZE; j++) test_graph_post(&test, i * SIZE + j, i, 1);
    }
    add_clique(&test, EVENT_FOLLOW, SMALL, 4);
    add_clique(&test, EVENT_FOLLOW, SMALL + 4, 3);
    test_graph_follow(&test, SMALL, SMALL + 4);
    test_graph_follow(&test, MOVER, 1);
    struct history history = history_of(COMMUNITY_LOUVAIN);
    const struct catalog *catalog = advance(&history, test_graph_commit(&test));
    uint64_t fresh_seq = catalog->fresh.seq;
    uint64_t second = id_of(catalog, SIZE);
    uint64_t joined = id_of(catalog, SMALL);
    assert_int_equal(id_of(catalog, SMALL + 4), joined);
    assert_int_equal(id_of(catalog, MOVER), id_of(catalog, 0));

    test_graph_event(&test, EVENT_UNFOLLOW, SMALL, SMALL + 4);
    for (uint32_t i = 1; i <= 3; i++) test_graph_follow(&test, MOVER, SIZE + i);
    test_graph_commit(&test);
    for (int run = 0; run < 2; run++) { /* The second finds nothing touched. */
        catalog = advance(&history, test.snapshot);
        assert_int_equal(catalog->fresh.seq, fresh_seq);
        assert_int_equal(id_of(catalog, MOVER), second);
        assert_int_equal(id_of(catalog, SMALL), joined);
        assert_int_equal(id_of(catalog, SMALL + 4), CLIQUES + 2);
        assert_int_equal(catalog->count, CLIQUES + 2);
        assert_true(fabs(catalog->quality[0] -
                         reference_modularity(test.snapshot, catalog->of_node)) < 1e-9);
        assert_int_equal(
            sum_at(catalog->weights, catalog->neighbours.starts[catalog->of_node[MOVER]]), 2);
    }

    /* ToTeM can start from those. */
    struct history totem = history_of(COMMUNITY_TOTEM);
    totem.update.louvain = catalog;
    assert_true(reference_connected(test.snapshot, advance(&totem, test.snapshot)->of_node));
    assert_true(fabs(totem.latest->quality[0] -
                     reference_modularity(test.snapshot, totem.latest->of_node)) < 1e-9);
    shared_release(totem.latest);
    shared_release(history.latest);
    test_graph_destroy(&test);
}

TEST(a_merger_keeps_the_larger_id_and_the_other_never_returns) {
    struct test_graph test = test_graph_create(20);
    add_clique(&test, EVENT_FOLLOW, 0, 6);
    add_clique(&test, EVENT_FOLLOW, 6, 4);
    add_clique(&test, EVENT_FOLLOW, 10, 10);
    struct history history = history_of(COMMUNITY_LOUVAIN);
    assert_int_equal(id_of(advance(&history, test_graph_commit(&test)), 6), 3);
    add_clique(&test, EVENT_FOLLOW, 0, 10);
    assert_int_equal(id_of(advance(&history, test_graph_commit(&test)), 6), 2);
    assert_int_equal(catalog_find(history.latest, 3), NO_ID);
    add_clique(&test, EVENT_UNFOLLOW, 0, 10);
    add_clique(&test, EVENT_FOLLOW, 0, 6);
    add_clique(&test, EVENT_FOLLOW, 6, 4);
    assert_int_equal(id_of(advance(&history, test_graph_commit(&test)), 6), 4);
    assert_int_equal(id_of(history.latest, 0), 2);
    assert_int_equal(id_of(history.latest, 10), 1);
    shared_release(history.latest);
    test_graph_destroy(&test);
}

/* Three cliques, each with two topics of its own. Accounts and topics get their ids in the order of
 * `first`, `first` + `step`, and so on. */
static struct test_graph three_cliques(uint32_t first, uint32_t step, uint32_t accounts) {
    struct test_graph test = test_graph_create(0);
    for (uint32_t i = 0; i < accounts; i++) {
        uint32_t account = (first + i * step) % accounts;
        for (uint32_t t = 0; t < 2; t++) test_graph_post(&test, account, account % 3 * 2 + t, 1);
    }
    for (uint32_t a = 0; a < accounts; a++) {
        for (uint32_t b = a % 3; b < a; b += 3) test_graph_follow(&test, a, b);
    }
    test_graph_commit(&test);
    return test;
}

TEST(ids_carry_over_by_name_from_another_graph) {
    struct test_graph old = three_cliques(0, 1, 16);
    struct test_graph new = three_cliques(8, 13, 18);
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        struct history history = history_of(method);
        history.update.options.criterion = TOTEM_CG1;
        const struct catalog *before = advance(&history, old.snapshot);
        uint64_t next_id = history.update.next_id;
        uint64_t account_ids[18] = {0};
        uint64_t topic_ids[6] = {0};
        for (node_id node = 0; node < 16; node++) {
            node_id same = snapshot_find_account(new.snapshot, snapshot_name(old.snapshot, node));
            account_ids[same] = id_of(before, node);
        }
        for (uint32_t t = 0; t < 6 && method == COMMUNITY_BIPARTITE; t++) {
            topic_ids[test_graph_topic(&new, t)] = id_of(before, 16 + test_graph_topic(&old, t));
        }
        struct error err;
        CHECK_OK(
            catalog_from_ids(new.snapshot, method, account_ids, topic_ids, &history.latest, &err));
        history.update.previous = history.latest;
        assert_false(catalog_is_current(&history.update));
        const struct catalog *after = advance(&history, new.snapshot);
        check_quality(after, new.snapshot);
        assert_int_equal(history.update.next_id, next_id);
        for (node_id node = 0; node < after->node_count; node++) {
            uint64_t id = node < 18 ? account_ids[node] : topic_ids[node - 18];
            if (id != 0) assert_int_equal(id_of(after, node), id);
        }
        shared_release(before);
        shared_release(after);
    }
    test_graph_destroy(&old);
    test_graph_destroy(&new);
}

TEST(an_id_on_both_sides_stays_with_the_accounts) {
    struct test_graph test = three_cliques(0, 1, 6);
    const uint64_t ids[6] = {UINT64_MAX, 7, 9, UINT64_MAX, 7, 9};
    const uint64_t topic_ids[6] = {7, 7, 8, 8, 0, 0};
    struct history history = history_of(COMMUNITY_BIPARTITE);
    history.update.next_id = 10;
    struct error err;
    CHECK_OK(catalog_from_ids(test.snapshot, COMMUNITY_BIPARTITE, ids, topic_ids, &history.latest,
                              &err));
    const struct catalog *catalog = advance(&history, test.snapshot);
    for (node_id node = 0; node < 6; node++) assert_int_equal(id_of(catalog, node), ids[node]);
    assert_int_equal(id_of(catalog, 6), 10);
    assert_int_equal(id_of(catalog, 8), 8);
    shared_release(catalog);
    test_graph_destroy(&test);
}

/* Each round, some accounts start afresh in one of the first four groups. */
static void churn_and_compare(enum community_method method, size_t figure) {
    struct test_society society = {400, 64, 8, 5, 3, {7}};
    struct test_graph test = test_society_create(&society);
    struct history warm = history_of(method);
    warm.update.options.criterion = TOTEM_CG1;
    struct history fresh = warm;
    for (uint32_t round = 0; round < 100; round++) {
        struct catalog *previous = (struct catalog *)advance(&warm, test.snapshot);
        for (int i = 0; i < 3; i++) {
            uint32_t account = rng_below(&society.rng, society.accounts);
            test_graph_event(&test, EVENT_DELETE, account, 0);
            test_graph_event(&test, EVENT_CREATE, account, 0);
            test_society_join(&society, &test, account, rng_below(&society.rng, 4));
        }
        test_graph_commit(&test);
        /* On so small a graph a fresh search would compete every other round. Hold it back, as on a
         * large one, and for Louvain altogether. */
        if (method == COMMUNITY_LOUVAIN || round % 20 != 10) {
            previous->fresh = (struct graph_mark){test.snapshot->seq, previous->graph.links};
        }
    }
    double reached = advance(&warm, test.snapshot)->quality[figure];
    double possible = advance(&fresh, test.snapshot)->quality[figure];
    CHECK(reached >= possible - 0.005, "method %d: warm %g, fresh %g", method, reached, possible);
    CHECK(method == COMMUNITY_BIPARTITE || reference_connected(test.snapshot, warm.latest->of_node),
          "method %d", method);
    shared_release(warm.latest);
    shared_release(fresh.latest);
    test_graph_destroy(&test);
}

TEST(a_hundred_rounds_of_churn_cost_no_quality) {
    churn_and_compare(COMMUNITY_LOUVAIN, 0);
    churn_and_compare(COMMUNITY_TOTEM, 2);
    churn_and_compare(COMMUNITY_BIPARTITE, BIPARTITE_SUZUKI_WAKITA);
}

TEST(distinctive_topics_beat_common_ones_and_leaders_come_first) {
    struct test_graph test = test_graph_create(9);
    add_clique(&test, EVENT_FOLLOW, 0, 5);
    add_clique(&test, EVENT_FOLLOW, 5, 4);
    test_graph_follow(&test, 1, 5);
    for (uint32_t account = 0; account < 9; account++) {
        test_graph_post(&test, account, 0, 3);
        test_graph_post(&test, account, account < 5 ? 1 : 2, 2);
    }
    struct history history = history_of(COMMUNITY_LOUVAIN);
    const struct catalog *catalog = advance(&history, test_graph_commit(&test));
    assert_int_equal(groups_members(&catalog->topics, 1).ids[0], test_graph_topic(&test, 2));
    assert_memory_equal(catalog->members.members, ((uint32_t[]){0, 1, 2, 3, 4, 5, 6, 7, 8}), 36);
    assert_int_equal(groups_size(&catalog->neighbours, 0), 1);
    assert_int_equal(catalog->neighbours.members[0], 1);
    assert_int_equal(sum_at(catalog->weights, 0), 1);
    shared_release(catalog);
    test_graph_destroy(&test);
}

static void check_round_trip(const struct catalog *catalog, const struct snapshot *snapshot) {
    struct buffer bytes = {0};
    struct buffer again = {0};
    const struct catalog *read = NULL;
    struct error err;
    catalog_encode(catalog, &bytes);
    CHECK_OK(catalog_decode(buffer_text(&bytes), snapshot, &read, &err));
    catalog_encode(read, &again);
    assert_true(text_equal(buffer_text(&bytes), buffer_text(&again)));
    assert_memory_equal(read->of_node, catalog->of_node, catalog->node_count * sizeof(uint32_t));
    for (node_id node = 0; node < snapshot->node_count; node++) {
        assert_int_equal(catalog_of_account(read, snapshot, node), catalog->of_node[node]);
    }
    shared_release(read);
    for (size_t length = 0; length < bytes.length; length++) {
        assert_int_equal(catalog_decode((struct text){bytes.data, length}, snapshot, &read, &err),
                         STATUS_CORRUPT);
    }
    CHECK(bytes.data && bytes.length > 17, "%zu bytes", bytes.length);
    /* Version 1 had no resolution, which follows nine varints of one byte here. */
    buffer_free(&again);
    buffer_add_text(&again, (struct text){bytes.data, 9});
    buffer_add_text(&again, (struct text){bytes.data + 17, bytes.length - 17});
    again.data[0] = 1;
    CHECK_OK(catalog_decode(buffer_text(&again), snapshot, &read, &err));
    assert_true(read->options.resolution == 1);
    assert_memory_equal(read->ids, catalog->ids, catalog->count * sizeof *read->ids);
    shared_release(read);
    bytes.data[0]++;
    assert_int_equal(catalog_decode(buffer_text(&bytes), snapshot, &read, &err), STATUS_CORRUPT);
    buffer_free(&bytes);
    buffer_free(&again);
}

TEST(a_stored_catalog_reads_back_and_a_cut_or_newer_one_is_refused) {
    struct test_society society = {12, 6, 2, 2, 2, {3}};
    struct test_graph test = test_society_create(&society);
    for_each_variant(test.snapshot, check_round_trip);
    test_graph_destroy(&test);
}

TEST(a_stored_catalog_keeps_counts_of_more_than_32_bits) {
    const int64_t links = INT64_C(100000000000);
    struct test_graph test = test_graph_create(8);
    add_clique(&test, EVENT_FOLLOW, 0, 4);
    add_clique(&test, EVENT_FOLLOW, 4, 4);
    test_graph_follow(&test, 0, 4);
    struct history history = history_of(COMMUNITY_LOUVAIN);
    struct catalog wide = *advance(&history, test_graph_commit(&test));
    wide.graph.links = wide.fresh.links = links;
    wide.weights = (struct sum_array){(int64_t[]){links / 7, links / 7}, true};
    struct buffer bytes = {0};
    catalog_encode(&wide, &bytes);
    const struct catalog *read = NULL;
    struct error err;
    CHECK_OK(catalog_decode(buffer_text(&bytes), test.snapshot, &read, &err));
    assert_int_equal(read->graph.links, links);
    assert_int_equal(read->fresh.links, links);
    assert_int_equal(sum_at(read->weights, 1), links / 7);
    shared_release(read);
    buffer_free(&bytes);
    shared_release(history.latest);
    test_graph_destroy(&test);
}

TEST(an_account_made_again_is_a_member_only_of_later_catalogs) {
    struct test_graph test = test_graph_create(6);
    struct history history = history_of(COMMUNITY_LOUVAIN);
    advance(&history, test.snapshot);
    for (uint32_t round = 0; round < 3; round++) {
        for (node_id node = round; node < 6; node += 2) {
            test_graph_event(&test, EVENT_DELETE, node, 0);
            test_graph_event(&test, EVENT_CREATE, node, 0);
        }
        test_graph_commit(&test);
        for (node_id node = 0; node < 6; node++) {
            assert_int_equal(catalog_of_account(history.latest, test.snapshot, node) == NO_ID,
                             node >= round && (node - round) % 2 == 0);
        }
        check_round_trip(advance(&history, test.snapshot), test.snapshot);
    }
    shared_release(history.latest);
    test_graph_destroy(&test);
}

TEST(totem_takes_louvains_communities_until_someone_posts) {
    struct test_society society = {200, 0, 5, 3, 0, {5}};
    struct test_graph test = test_society_create(&society);
    struct history louvain = history_of(COMMUNITY_LOUVAIN);
    struct history totem = history_of(COMMUNITY_TOTEM);
    totem.update.options.criterion = TOTEM_CG1;
    totem.update.louvain = advance(&louvain, test.snapshot);
    assert_memory_equal(advance(&totem, test.snapshot)->of_node, louvain.latest->of_node,
                        200 * sizeof(uint32_t));
    assert_true(fabs(totem.latest->quality[0] - louvain.latest->quality[0]) < 1e-12);
    for (uint32_t account = 0; account < 200; account++) {
        test_graph_post(&test, account, account % 7, 1);
    }
    totem.update.louvain = advance(&louvain, test_graph_commit(&test));
    assert_true(advance(&totem, test.snapshot)->count > louvain.latest->count);
    shared_release(totem.latest);
    shared_release(louvain.latest);
    test_graph_destroy(&test);
}

TEST(a_result_is_current_until_the_graph_or_its_own_option_changes) {
    struct test_graph test = test_graph_create(2);
    struct history history = history_of(COMMUNITY_TOTEM);
    advance(&history, test.snapshot);
    history.update.options.bipartite.objective = BIPARTITE_MURATA;
    assert_true(catalog_is_current(&history.update));
    history.update.options.criterion = TOTEM_DUNN;
    assert_false(catalog_is_current(&history.update));
    advance(&history, test.snapshot);
    test_graph_follow(&test, 0, 1);
    history.update.snapshot = test_graph_commit(&test);
    assert_false(catalog_is_current(&history.update));
    shared_release(history.latest);
    test_graph_destroy(&test);
}

TEST(mutual_information_of_known_labellings) {
    const uint32_t halves[] = {0, 0, 1, 1, NO_ID};
    assert_float_equal(mutual_information(halves, (uint32_t[]){7, 7, 3, 3, 3}, 5), 1, 1e-6);
    assert_float_equal(mutual_information(halves, (uint32_t[]){0, 1, 0, 1, 0}, 5), 0, 1e-6);
    assert_float_equal(mutual_information(halves, (uint32_t[]){0, 1, 2, 3, 4}, 5), 2.0 / 3, 1e-6);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quality_is_that_of_the_served_communities),
        cmocka_unit_test(the_empty_graph_and_isolated_accounts),
        cmocka_unit_test(totem_is_louvain_with_no_topics_or_identical_profiles),
        cmocka_unit_test(tied_moves_end_in_any_node_order),
        cmocka_unit_test(a_community_splits_when_its_only_bridge_goes),
        cmocka_unit_test(the_resolution_sets_the_size_and_quality_stays_plain_modularity),
        cmocka_unit_test(a_focused_run_moves_splits_and_keeps_ids),
        cmocka_unit_test(a_merger_keeps_the_larger_id_and_the_other_never_returns),
        cmocka_unit_test(ids_carry_over_by_name_from_another_graph),
        cmocka_unit_test(an_id_on_both_sides_stays_with_the_accounts),
        cmocka_unit_test(a_hundred_rounds_of_churn_cost_no_quality),
        cmocka_unit_test(distinctive_topics_beat_common_ones_and_leaders_come_first),
        cmocka_unit_test(a_stored_catalog_reads_back_and_a_cut_or_newer_one_is_refused),
        cmocka_unit_test(a_stored_catalog_keeps_counts_of_more_than_32_bits),
        cmocka_unit_test(an_account_made_again_is_a_member_only_of_later_catalogs),
        cmocka_unit_test(totem_takes_louvains_communities_until_someone_posts),
        cmocka_unit_test(a_result_is_current_until_the_graph_or_its_own_option_changes),
        cmocka_unit_test(mutual_information_of_known_labellings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
