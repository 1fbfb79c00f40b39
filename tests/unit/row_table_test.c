/* The table of row keys against a plain array, through flushes, merges, failures and restarts. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/rng.h"
#include "state/commit.h"
#include "state/fold.h"
#include "state/row_keys.h"
#include "state/row_table.h"
#include "tests/support/check.h"

enum { KEYS = 3000, MAX_KEY_BYTES = 40 };

struct table_test {
    char path[32];
    struct store *store;
    struct graph *graph;
    struct text keys[KEYS]; /* Distinct, and in order. */
    size_t key_count;
    char key_bytes[KEYS][MAX_KEY_BYTES];
    uint32_t values[KEYS]; /* 0 for an absent key. */
};

static const struct control plain = {0};

static enum status load(struct table_test *test, struct error *err) {
    uint64_t lost = 0;
    test->graph = graph_create(2);
    TRY(store_open(test->path, &test->store, err));
    test->store->rows->flush_bytes = 8000;
    return store_load(test->store, test->graph, &plain, &lost, err);
}

static void unload(struct table_test *test) {
    store_close(test->store);
    graph_destroy(test->graph);
}

static void restart(struct table_test *test) {
    struct error err;
    unload(test);
    CHECK_OK(load(test, &err));
}

static int compare_keys(const void *a, const void *b) {
    return text_compare(*(const struct text *)a, *(const struct text *)b);
}

/* Few letters, so that keys often start alike or are the start of another. */
static struct table_test *create(struct rng *rng) {
    struct table_test *test = mem_zeroed(1, sizeof *test);
    for (size_t i = 0; i < KEYS; i++) {
        char *key = test->key_bytes[i];
        size_t length = 1 + rng_below(rng, MAX_KEY_BYTES);
        size_t copied = i ? rng_below(rng, (uint32_t)length + 1) : 0;
        if (copied) memcpy(key, test->key_bytes[rng_below(rng, (uint32_t)i)], copied);
        for (size_t at = copied; at < length; at++) key[at] = "\0/a\xff"[rng_below(rng, 4)];
        key[0] = "kkep"[rng_below(rng, 4)];
        test->keys[i] = (struct text){key, length};
    }
    qsort(test->keys, KEYS, sizeof *test->keys, compare_keys);
    for (size_t i = 0; i < KEYS; i++) {
        if (i == 0 || !text_equal(test->keys[i], test->keys[test->key_count - 1])) {
            test->keys[test->key_count++] = test->keys[i];
        }
    }
    struct error err;
    snprintf(test->path, sizeof test->path, "/tmp/cairn-rows-XXXXXX");
    assert_non_null(mkdtemp(test->path));
    CHECK_OK(load(test, &err));
    return test;
}

static void destroy(struct table_test *test) {
    unload(test);
    directory_remove(test->path);
    free(test);
}

static struct text value_text(const uint32_t *value) {
    return (struct text){(const char *)value, *value ? sizeof *value : 0};
}

/* An `outcome` other than STATUS_OK stands for a write that fails. */
static void write_random(struct table_test *test, struct rng *rng, enum status outcome) {
    struct error err;
    struct commit *commit = commit_begin(test->store, graph_draft(test->graph));
    commit->rows = test->store->rows;
    pthread_mutex_lock(&commit->rows->lock);
    for (uint32_t left = rng_below(rng, 1000); left > 0; left--) {
        uint32_t key = rng_below(rng, (uint32_t)test->key_count);
        uint32_t value = rng_below(rng, 3) ? (uint32_t)rng_next(rng) : 0;
        row_log_put(&commit->rows->layers.log, test->keys[key], value_text(&value));
        if (outcome == STATUS_OK) test->values[key] = value;
    }
    assert_int_equal(commit_end(commit, outcome, &err), outcome);
}

static enum status list_entry(void *list, struct text key, struct text value, struct error *err) {
    (void)err;
    encode_text(list, key);
    encode_text(list, value);
    return STATUS_OK;
}

static void check_scan(const struct table_test *model, struct row_layers *layers,
                       struct text prefix) {
    struct error err;
    struct buffer expected = {0};
    struct buffer seen = {0};
    for (size_t i = 0; i < model->key_count; i++) {
        struct text key = model->keys[i];
        if (model->values[i] && key.length >= prefix.length &&
            memcmp(key.data, prefix.data, prefix.length) == 0) {
            list_entry(&expected, key, value_text(&model->values[i]), &err);
        }
    }
    CHECK_OK(row_layers_scan(layers, prefix, list_entry, &seen, &err));
    assert_true(text_equal(buffer_text(&seen), buffer_text(&expected)));
    buffer_free(&expected);
    buffer_free(&seen);
}

static void check(struct table_test *test, struct rng *rng) {
    struct error err;
    struct buffer value = {0};
    for (size_t i = 0; i < test->key_count; i++) {
        CHECK_OK(row_table_get(test->store->rows, test->keys[i], &value, &err));
        assert_true(text_equal(buffer_text(&value), value_text(&test->values[i])));
    }
    buffer_free(&value);
    for (int i = 0; i < 8; i++) {
        struct text prefix = test->keys[rng_below(rng, (uint32_t)test->key_count)];
        prefix.length = i ? rng_below(rng, (uint32_t)prefix.length + 1) : 0;
        check_scan(test, &test->store->rows->layers, prefix);
    }
}

TEST(any_mix_of_writes_flushes_merges_and_restarts_keeps_the_keys) {
    struct error err;
    struct rng rng = {1};
    struct table_test *test = create(&rng);
    struct table_test *earlier = mem_alloc(sizeof *earlier);
    size_t most_runs = 0;
    for (int round = 1; round <= 80; round++) {
        *earlier = *test;
        struct row_layers copy = row_table_copy(test->store->rows);
        write_random(test, &rng, rng_below(&rng, 5) ? STATUS_OK : STATUS_BUSY);
        check(test, &rng);
        CHECK_OK(store_flush_rows(test->store, &err));
        if (rng_below(&rng, 2)) CHECK_OK(store_merge_rows(test->store, 0, &plain, &err));
        most_runs = MAX(most_runs, test->store->rows->layers.run_count);
        if (round % 37 == 0) {
            CHECK_OK(row_table_purge(test->store, NULL, INT64_MIN, &plain, &err));
            assert_int_equal(test->store->rows->layers.run_count, 1);
        }
        check_scan(earlier, &copy, text_of(""));
        row_layers_free(&copy);
        if (round % 9 == 0) restart(test);
        check(test, &rng);
    }
    assert_in_range(most_runs, 5, 12);
    free(earlier);
    destroy(test);
}

static void add_run(struct table_test *test, uint32_t first, uint32_t end) {
    struct error err;
    struct commit *commit = commit_begin(test->store, graph_draft(test->graph));
    commit->rows = test->store->rows;
    pthread_mutex_lock(&commit->rows->lock);
    for (uint32_t key = first; key < end; key++) {
        struct text bytes = {(const char *)&key, sizeof key};
        row_log_put(&commit->rows->layers.log, bytes, value_text(&end));
    }
    CHECK_OK(commit_end(commit, STATUS_OK, &err));
    CHECK_OK(store_flush_rows(test->store, &err));
}

static void *merge_rows(void *store) {
    struct error err;
    return store_merge_rows(store, 0, &plain, &err) == STATUS_OK ? store : NULL;
}

TEST(runs_that_come_during_a_long_merge_keep_their_place) {
    enum { LARGE = 100000, SMALL = 1000, RUNS = 16 };
    struct error err;
    struct table_test *test = create(&(struct rng){5});
    for (uint32_t i = 0; i < 6; i++) add_run(test, i * LARGE, (i + 1) * LARGE);
    pthread_t merger;
    assert_int_equal(pthread_create(&merger, NULL, merge_rows, test->store), 0);
    for (uint32_t i = RUNS; i > 0; i--) add_run(test, 0, i * SMALL);
    void *merged = NULL;
    pthread_join(merger, &merged);
    assert_non_null(merged);
    restart(test);
    struct buffer value = {0};
    for (uint32_t key = 0; key < 6 * LARGE; key += 499) {
        uint32_t size = key < RUNS * SMALL ? SMALL : LARGE;
        uint32_t newest = (key / size + 1) * size;
        CHECK_OK(row_table_get(test->store->rows, (struct text){(const char *)&key, sizeof key},
                               &value, &err));
        assert_true(text_equal(buffer_text(&value), value_text(&newest)));
    }
    buffer_free(&value);
    destroy(test);
}

TEST(a_flush_that_fails_loses_nothing) {
    struct error err;
    struct rng rng = {2};
    struct table_test *test = create(&rng);
    for (int round = 0; round < 4; round++) {
        while (test->store->rows->stored_bytes < 8000) write_random(test, &rng, STATUS_OK);
        test->store->read_only = true; /* The run is written, and the manifest is refused. */
        assert_int_equal(store_flush_rows(test->store, &err), STATUS_BUSY);
        assert_int_equal(store_flush_rows(test->store, &err), STATUS_BUSY);
        test->store->read_only = false;
        struct path stray = row_run_path(test->store, test->store->rows->next_run - 2);
        assert_int_equal(access(stray.string, F_OK), 0);
        if (round % 2) {
            restart(test);
        } else {
            CHECK_OK(store_flush_rows(test->store, &err));
        }
        assert_int_equal(access(stray.string, F_OK), -1);
        check(test, &rng);
    }
    destroy(test);
}

TEST(the_keys_of_format_1_move_into_a_run) {
    struct error err;
    struct rng rng = {3};
    struct table_test *test = create(&rng);
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    for (uint32_t i = 0; i < test->key_count; i += 2) {
        test->values[i] = i + 1;
        batch_put(batch, test->store->families[FAMILY_ROWS], test->keys[i],
                  value_text(&test->values[i]));
    }
    CHECK_OK(database_write(test->store, batch, &err));
    for (int round = 0; round < 2; round++) {
        restart(test);
        check(test, &rng);
        write_random(test, &rng, STATUS_OK);
    }
    struct buffer left = {0};
    struct scan scan = {.family = FAMILY_ROWS, .prefix = text_of("k")};
    CHECK_OK(database_scan(test->store, scan, list_entry, &left, &err));
    assert_int_equal(left.length, 0);
    destroy(test);
}

TEST(damage_anywhere_in_a_run_is_reported) {
    struct error err;
    struct rng rng = {4};
    struct table_test *test = create(&rng);
    while (test->store->rows->stored_bytes < 8000) write_random(test, &rng, STATUS_OK);
    CHECK_OK(store_flush_rows(test->store, &err));
    struct path path = row_run_path(test->store, 0);
    int fd = open(path.string, O_RDWR);
    assert_true(fd >= 0);
    struct buffer list = {0};
    for (off_t at = lseek(fd, -1, SEEK_END), tries = 0; at >= 0; at -= ++tries < 99 ? 1 : 61) {
        char byte = 0;
        assert_int_equal(pread(fd, &byte, 1, at), 1);
        assert_int_equal(pwrite(fd, &(char){(char)(byte ^ 4)}, 1, at), 1);
        struct row_run *run = NULL;
        struct row_layers layers = {.runs = &run, .run_count = 1};
        enum status st = row_run_open(test->store, 0, &run, &err);
        if (st == STATUS_OK) st = row_layers_scan(&layers, text_of(""), list_entry, &list, &err);
        assert_int_equal(st, STATUS_CORRUPT);
        row_run_release(run);
        assert_int_equal(pwrite(fd, &byte, 1, at), 1);
    }
    buffer_free(&list);
    close(fd);
    unload(test);
    unlink(path.string);
    assert_int_equal(store_open(test->path, &test->store, &err), STATUS_CORRUPT);
    assert_non_null(strstr(err.text, "db/rows-000000 is missing"));
    directory_remove(test->path);
    free(test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_mix_of_writes_flushes_merges_and_restarts_keeps_the_keys),
        cmocka_unit_test(runs_that_come_during_a_long_merge_keep_their_place),
        cmocka_unit_test(a_flush_that_fails_loses_nothing),
        cmocka_unit_test(the_keys_of_format_1_move_into_a_run),
        cmocka_unit_test(damage_anywhere_in_a_run_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
