#include <stdio.h>

#include "core/graph/activity.h"
#include "core/graph/contacts.h"
#include "state/database.h"
#include "state/directory.h"
#include "state/fold.h"
#include "state/journal.h"
#include "state/reclaim.h"
#include "tests/reference/graph_model.h"
#include "tests/support/check.h"

struct stored_graph {
    char path[32];
    struct store *store;
    struct test_graph test;
};

static const struct control plain = {0};

static void load(struct stored_graph *stored) {
    struct error err;
    uint64_t lost = 0;
    stored->test = (struct test_graph){.graph = graph_create(2), .rules = {.max_topics = 256}};
    CHECK_OK(store_open(stored->path, &stored->store, &err));
    CHECK_OK(store_load(stored->store, stored->test.graph, &(struct control){.threads = 2}, &lost,
                        &err));
    assert_int_equal(lost, 0);
    stored->test.snapshot = graph_acquire(stored->test.graph);
}

static void create(struct stored_graph *stored) {
    *stored = (struct stored_graph){.path = "/tmp/cairn-store-XXXXXX"};
    assert_non_null(mkdtemp(stored->path));
    load(stored);
}

static void unload(struct stored_graph *stored) {
    store_close(stored->store);
    test_graph_destroy(&stored->test);
}

/* What the writer does. An `outcome` other than STATUS_OK stands for a write that fails. */
static void write_pending(struct stored_graph *stored, enum status outcome) {
    struct test_graph *test = &stored->test;
    struct change_batch changes = {0};
    struct error err;
    graph_resolve(test->graph, &test->pending, test->rules, &changes);
    struct commit *commit = commit_begin(stored->store, graph_draft(test->graph));
    commit_add_changes(commit, &changes);
    assert_int_equal(commit_end(commit, outcome, &err), outcome);
    if (outcome == STATUS_OK && changes.count) {
        graph_apply(test->graph, &changes);
        graph_publish(test->graph);
        snapshot_release(test->snapshot);
        test->snapshot = graph_acquire(test->graph);
    }
    change_batch_free(&changes);
    event_batch_clear(&test->pending);
}

static void write_random(struct stored_graph *stored, struct graph_model *model, struct rng *rng) {
    struct graph_model before = *model;
    for (uint32_t left = 1 + rng_below(rng, 80); left > 0; left--)
        graph_model_step(model, &stored->test, rng);
    bool fails = rng_below(rng, 5) == 0;
    write_pending(stored, fails ? STATUS_BUSY : STATUS_OK);
    if (fails) *model = before;
}

TEST(any_mix_of_writes_folds_and_restarts_keeps_the_graph) {
    struct error err;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct rng rng = {seed};
        struct graph_model model = {0};
        struct stored_graph stored;
        create(&stored);
        for (int round = 0; round < 12; round++) {
            write_random(&stored, &model, &rng);
            if (round % 3 == 0) test_graph_relocate(&stored.test, rng_below(&rng, 2000));
            /* The writer goes on while a fold works on an earlier snapshot. */
            const struct snapshot *earlier = snapshot_retain(stored.test.snapshot);
            for (uint32_t left = rng_below(&rng, 3); left > 0; left--)
                write_random(&stored, &model, &rng);
            if (rng_below(&rng, 2)) CHECK_OK(store_fold(stored.store, earlier, &plain, &err));
            snapshot_release(earlier);
            if (rng_below(&rng, 3) == 0) continue;
            uint64_t changed_seq = stored.test.snapshot->changed_seq;
            unload(&stored);
            load(&stored);
            graph_model_check(&model, stored.test.snapshot, seed);
            assert_int_equal(stored.test.snapshot->changed_seq, changed_seq);
        }
        unload(&stored);
        directory_remove(stored.path);
    }
}

/* Returns how many accounts went. */
static uint32_t reclaim(struct stored_graph *stored, struct text carried) {
    struct error err;
    struct reclaim_plan plan = reclaim_plan_create(stored->test.snapshot);
    snapshot_release(stored->test.snapshot);
    CHECK_OK(store_reclaim(stored->store, stored->test.graph, &plan, carried, &plain, &err));
    stored->test.snapshot = graph_acquire(stored->test.graph);
    uint32_t dropped = plan.accounts.dropped_count;
    reclaim_plan_free(&plan);
    return dropped;
}

TEST(reclaiming_ids_between_writes_and_restarts_keeps_the_graph) {
    uint32_t dropped = 0;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        struct rng rng = {seed};
        struct graph_model model = {0};
        struct stored_graph stored;
        create(&stored);
        for (int round = 0; round < 8; round++) {
            for (int i = 0; i < 3; i++) write_random(&stored, &model, &rng);
            graph_model_check(&model, stored.test.snapshot, seed);
            uint64_t deletions = stored.test.snapshot->deletions;
            unload(&stored);
            load(&stored);
            assert_true(stored.test.snapshot->deletions <= deletions); /* A failed write's. */
            deletions = stored.test.snapshot->deletions;
            dropped += reclaim(&stored, text_of(""));
            if (rng_below(&rng, 2)) {
                unload(&stored);
                load(&stored);
            }
            graph_model_check(&model, stored.test.snapshot, seed);
            assert_int_equal(stored.test.snapshot->deletions, deletions);
        }
        unload(&stored);
        directory_remove(stored.path);
    }
    assert_true(dropped > 20);
}

TEST(serial_numbers_and_long_lists_outlast_reclaiming) {
    enum { COUNT = 9000 };
    struct stored_graph stored;
    create(&stored);
    for (uint32_t i = 0; i < COUNT; i++) test_graph_follow(&stored.test, i, 0);
    for (uint32_t step = 2; step <= 3; step++) {
        for (uint32_t i = step; i < COUNT; i += step == 2 ? 2 : 6)
            test_graph_event(&stored.test, EVENT_DELETE, i, 0);
        write_pending(&stored, STATUS_OK);
        reclaim(&stored, text_of(""));
    }
    for (int restarts = 0; restarts < 2; restarts++) {
        const struct snapshot *snapshot = stored.test.snapshot;
        assert_int_equal(snapshot->node_count, 1 + COUNT / 3);
        for (uint32_t serial = 1; serial < COUNT; serial++) {
            node_id node = snapshot_node_of_serial(snapshot, serial);
            assert_int_equal(node == NO_ID, serial % 2 == 0 || serial % 3 == 0);
            if (node == NO_ID) continue;
            assert_int_equal(snapshot_serial(snapshot, node), serial);
            assert_int_equal(strtoul(snapshot_name(snapshot, node).data, NULL, 10), serial);
            assert_true(id_list_contains(snapshot_followers(snapshot, 0), node));
        }
        assert_int_equal(snapshot_serial(snapshot, snapshot->node_count), COUNT);
        unload(&stored);
        load(&stored);
    }
    unload(&stored);
    directory_remove(stored.path);
}

TEST(a_fold_of_a_few_blocks_keeps_the_rest) {
    enum { COUNT = 9000 };
    struct error err;
    struct stored_graph stored;
    create(&stored);
    for (uint32_t round = 0; round < 2; round++) {
        for (uint32_t i = round * COUNT / 2; i < (round + 1) * COUNT / 2; i++)
            test_graph_follow(&stored.test, i, 0);
        test_graph_event(&stored.test, EVENT_UNFOLLOW, 100 + round, 0);
        write_pending(&stored, STATUS_OK);
        CHECK_OK(store_fold(stored.store, stored.test.snapshot, &plain, &err));
        assert_int_equal(store_journal_bytes(stored.store), 0);
    }
    unload(&stored);
    load(&stored);
    node_id expected = 1;
    ID_LIST_FOREACH(fan, snapshot_followers(stored.test.snapshot, 0)) {
        assert_int_equal(fan, expected);
        expected += expected == 99 ? 3 : 1;
    }
    assert_int_equal(expected, COUNT);
    assert_true(text_is(snapshot_name(stored.test.snapshot, COUNT - 1), "8999"));
    unload(&stored);
    directory_remove(stored.path);
}

TEST(a_purge_takes_a_deleted_account_out_of_the_records_of_others) {
    enum { GONE = 999 };
    static const enum event_type types[] = {EVENT_FOLLOW, EVENT_UNFOLLOW, EVENT_INTERACT,
                                            EVENT_SHOWN, EVENT_HIDE};
    struct error err;
    struct stored_graph stored;
    create(&stored);
    for (uint32_t i = 0; i <= GONE; i++) test_graph_event(&stored.test, EVENT_CREATE, i, 0);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        test_graph_event(&stored.test, types[i], 0, GONE)->time_ms = 1000000;
        test_graph_event(&stored.test, types[i], GONE, 0)->time_ms = 1000000;
    }
    write_pending(&stored, STATUS_OK);
    CHECK_OK(store_fold(stored.store, stored.test.snapshot, &plain, &err));
    test_graph_event(&stored.test, EVENT_DELETE, GONE, 0);
    test_graph_event(&stored.test, EVENT_CREATE, GONE, 0);
    write_pending(&stored, STATUS_OK);
    CHECK_OK(store_fold(stored.store, stored.test.snapshot, &plain, &err));
    CHECK_OK(store_purge(stored.store, stored.test.snapshot, 1, &plain, &err));
    unload(&stored);
    load(&stored);
    const struct snapshot *snapshot = stored.test.snapshot;
    assert_int_equal(snapshot_holds(snapshot, 0).count + snapshot_holds(snapshot, GONE).count, 0);
    for (enum column_name column = COLUMN_UNFOLLOWED; column <= COLUMN_SHOWN; column++) {
        assert_int_equal(snapshot_contacts(snapshot, column, 0).items[0].other, NO_ID);
        assert_int_equal(snapshot_contacts(snapshot, column, GONE).count, 0);
    }
    assert_int_equal(snapshot->recent_follows.count, 2);
    for (int i = 0; i < 2; i++) assert_int_equal(snapshot->recent_follows.entries[i].user, NO_ID);
    unload(&stored);
    directory_remove(stored.path);
}

static bool fold_writes(struct stored_graph *stored) {
    struct error err;
    uint64_t before = rocksdb_get_latest_sequence_number(stored->store->db);
    CHECK_OK(store_fold(stored->store, stored->test.snapshot, &plain, &err));
    return rocksdb_get_latest_sequence_number(stored->store->db) != before;
}

TEST(a_fold_of_nothing_writes_only_the_trim_that_a_crash_may_owe) {
    struct stored_graph stored;
    create(&stored);
    assert_false(fold_writes(&stored));
    test_graph_follow(&stored.test, 1, 0);
    write_pending(&stored, STATUS_OK);
    assert_true(fold_writes(&stored));
    assert_false(fold_writes(&stored));
    unload(&stored);
    load(&stored);
    assert_true(fold_writes(&stored));
    assert_false(fold_writes(&stored));
    unload(&stored);
    directory_remove(stored.path);
}

static enum status list_result(void *context, struct text key, struct text value,
                               struct error *err) {
    (void)err;
    buffer_printf(context, "%.*s=%zu ", TEXT_ARG(key), value.length);
    return STATUS_OK;
}

TEST(results_replace_erase_and_never_outrun_the_graph) {
    static const char large[2 << 20];
    struct error err;
    struct stored_graph stored;
    create(&stored);
    const struct result_record small[] = {{text_of("r/a"), text_of("1")},
                                          {text_of("r/b"), text_of("22")},
                                          {text_of("s"), text_of("1")}};
    const struct result_record big[] = {{text_of("r/c"), {large, sizeof large}},
                                        {text_of("r/a"), {0}}};
    CHECK_OK(results_put(stored.store, 5, small, COUNT_OF(small), &err));
    CHECK_OK(results_put(stored.store, 9, big, COUNT_OF(big), &err));
    unload(&stored);
    load(&stored);
    struct buffer seen = {0};
    CHECK_OK(results_scan(stored.store, "r/", 9, list_result, &seen, &err));
    CHECK_OK(results_scan(stored.store, "r/", 8, list_result, &seen, &err));
    assert_string_equal(buffer_string(&seen), "r/b=2 r/c=2097152 r/b=2 ");

    /* As after a damaged log: other events may bring the graph to those seqs again. */
    const struct result_record timeless = {text_of("r/z"), text_of("1")};
    CHECK_OK(results_put(stored.store, 0, &timeless, 1, &err));
    CHECK_OK(store_accept_loss(stored.store, &err));
    seen.length = 0;
    CHECK_OK(results_scan(stored.store, "", 9, list_result, &seen, &err));
    assert_string_equal(buffer_string(&seen), "r/z=1 ");
    buffer_free(&seen);
    unload(&stored);
    directory_remove(stored.path);
}

TEST(a_start_finishes_a_reclaiming_that_a_crash_cut_short) {
    struct error err;
    struct stored_graph stored;
    create(&stored);
    const struct result_record old[] = {{text_of("kept"), text_of("old")},
                                        {text_of("lost"), text_of("old")}};
    CHECK_OK(results_put(stored.store, 0, old, COUNT_OF(old), &err));
    struct buffer record = {0};
    buffer_add_char(&record, 0);
    carried_results_add(&record, 0, (struct result_record){text_of("kept"), text_of("new")});
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    batch_put(batch, stored.store->families[FAMILY_GRAPH], text_of("r"), buffer_text(&record));
    CHECK_OK(database_write(stored.store, batch, &err));
    unload(&stored);
    load(&stored);
    CHECK_OK(database_get(stored.store, FAMILY_RESULTS, text_of("kept"), &record, &err));
    assert_true(text_equal(buffer_text(&record), (struct text){"\0new", 4}));
    CHECK_OK(database_get(stored.store, FAMILY_RESULTS, text_of("lost"), &record, &err));
    assert_int_equal(record.length, 0);
    CHECK_OK(database_get(stored.store, FAMILY_GRAPH, text_of("r"), &record, &err));
    assert_int_equal(record.length, 0);
    buffer_free(&record);
    unload(&stored);
    directory_remove(stored.path);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_mix_of_writes_folds_and_restarts_keeps_the_graph),
        cmocka_unit_test(reclaiming_ids_between_writes_and_restarts_keeps_the_graph),
        cmocka_unit_test(serial_numbers_and_long_lists_outlast_reclaiming),
        cmocka_unit_test(a_start_finishes_a_reclaiming_that_a_crash_cut_short),
        cmocka_unit_test(a_fold_of_a_few_blocks_keeps_the_rest),
        cmocka_unit_test(a_purge_takes_a_deleted_account_out_of_the_records_of_others),
        cmocka_unit_test(a_fold_of_nothing_writes_only_the_trim_that_a_crash_may_owe),
        cmocka_unit_test(results_replace_erase_and_never_outrun_the_graph),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
