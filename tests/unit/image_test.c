#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/graph/branch.h"
#include "core/recommend/fit.h"
#include "core/tr/approximate.h"
#include "state/directory.h"
#include "state/image.h"
#include "tests/reference/graph_model.h"
#include "tests/support/check.h"
#include "tests/support/image_use.h"
#include "tests/support/test_society.h"

static const struct control two_threads = {.threads = 2};

struct memory_image {
    struct buffer file;
    struct image_sections sections;
    const struct snapshot *snapshot;
    struct image_results results;
};

static enum status keep_bytes(void *context, struct text bytes, struct error *err) {
    (void)err;
    buffer_add_text(context, bytes);
    return STATUS_OK;
}

static struct memory_image image_of(const struct snapshot *snapshot,
                                    const struct image_results *results) {
    struct memory_image image = {0};
    struct error err;
    struct image_writer *writer = image_writer_create((struct image_sink){keep_bytes, &image.file});
    image_put_graph(writer, snapshot);
    if (results) image_put_results(writer, results);
    struct image_file_sum written;
    CHECK_OK(image_writer_finish(writer, &written, &err));
    image_writer_destroy(writer);

    struct text file = buffer_text(&image.file);
    struct image_file_sum read;
    CHECK_OK(image_file_check(file, true, &read, &err));
    assert_memory_equal(&read, &written, sizeof read);
    CHECK_OK(image_sections_add(&image.sections, &file, 1, &err));
    CHECK_OK(image_map_graph(&image.sections, &image.snapshot, &err));
    CHECK_OK(image_verify(image.snapshot, &two_threads, &err));
    CHECK_OK(image_map_results(&image.sections, image.snapshot, NULL, IMAGE_WANT_ALL,
                               &image.results, &err));
    return image;
}

static void memory_image_free(struct memory_image *image) {
    image_results_release(&image->results);
    image_unmap_graph(image->snapshot);
    image_sections_free(&image->sections);
    buffer_free(&image->file);
}

static struct image_results analyse(const struct snapshot *snapshot) {
    const struct tr_settings settings = {.alpha = 0.85,
                                         .beta = 0.0005,
                                         .landmarks = {.strategy = LANDMARKS_IN_DEG, .count = 3},
                                         .list_size = 20,
                                         .listed_topics = 2,
                                         .query_budget = 5000};
    struct error err;
    struct image_results out = {0};
    struct ranking *trending = NULL;
    CHECK_OK(pagerank_compute(snapshot, TRUST_DEFAULTS.pagerank, &two_threads, &out.rank, &err));
    CHECK_OK(trust_compute(snapshot, TRUST_DEFAULTS, &two_threads, &out.trust, &err));
    CHECK_OK(trending_compute(snapshot, out.trust, &two_threads, &trending, &err));
    out.trending = trending;
    CHECK_OK(tr_model_build(snapshot, &settings, NULL, &two_threads, &out.tr, &err));
    CHECK_OK(directory_create(snapshot, out.tr->authority, out.trust, &two_threads, &out.directory,
                              &err));
    struct catalog_update update = {snapshot, .options = test_community_options, .next_id = 1};
    CHECK_OK(catalog_update(&update, &two_threads, &out.communities[update.method], &err));
    out.next_community_id = update.next_id;
    return out;
}

static struct test_graph eventful_graph(struct graph_model *model, uint64_t seed, int events) {
    struct rng rng = {seed};
    struct test_graph test = test_graph_create(0);
    for (int i = 0; i < events; i++) graph_model_step(model, &test, &rng);
    test_graph_commit(&test);
    return test;
}

TEST(an_image_shows_what_its_snapshot_did) {
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct graph_model model = {0};
        struct test_graph test = eventful_graph(&model, seed, (int)(seed * seed));
        struct image_results results = analyse(test.snapshot);
        struct memory_image image = image_of(test.snapshot, &results);
        image_results_release(&results);
        test_graph_destroy(&test);
        graph_model_check(&model, image.snapshot, seed);

        struct memory_image again = image_of(image.snapshot, &image.results);
        CHECK(text_equal(buffer_text(&again.file), buffer_text(&image.file)), "seed %" PRIu64,
              seed);
        memory_image_free(&again);
        memory_image_free(&image);
    }
}

static struct sources sources_of(const struct snapshot *snapshot, const struct image_results *of) {
    return (struct sources){snapshot, of->tr, of->directory, of->trust, of->trending, of->blend};
}

static void compare_answers(const struct sources sources[2], enum method method, node_id user) {
    struct workspace_pool pool = WORKSPACE_POOL_INIT;
    struct top_list tops[2];
    struct error err;
    for (int side = 0; side < 2; side++) {
        struct query query;
        CHECK_OK(query_init(&query, &sources[side], user, NULL, 0, &err));
        top_list_init(&tops[side], 20, &sources[side].snapshot->accounts);
        struct method_context context = {&pool, &(struct control){0}, .ppr_tolerance = 1e-3};
        CHECK_OK(method_run(method, &query, ON_TOPIC_DEFAULT, &context, &tops[side], &err));
        top_list_sort(&tops[side]);
        query_free(&query);
    }
    CHECK(tops[0].count > 0 && tops[0].count == tops[1].count, "%s", method_names[method]);
    for (uint32_t i = 0; i < tops[0].count; i++) {
        CHECK(tops[0].items[i].id == tops[1].items[i].id &&
                  tops[0].items[i].score == tops[1].items[i].score,
              "%s for %u", method_names[method], user);
    }
    for (int side = 0; side < 2; side++) top_list_free(&tops[side]);
    workspace_pool_free(&pool);
}

/* Several shelves, and a hub whose followers take many spans. */
static struct test_graph society_with_a_hub(void) {
    struct test_society society = {9000, 70, 7, 6, 2, {1}};
    struct test_graph test = test_society_create(&society);
    for (uint32_t fan = 1; fan < society.accounts; fan += 2) test_graph_follow(&test, fan, 0);
    test_graph_commit(&test);
    return test;
}

TEST(an_image_and_its_results_give_the_same_answers) {
    struct test_graph test = society_with_a_hub();
    struct image_results results = analyse(test.snapshot);
    struct error err;
    struct sources unfitted = sources_of(test.snapshot, &results);
    CHECK_OK(fit_blend(&unfitted, &two_threads, &results.blend, &err));
    struct memory_image image = image_of(test.snapshot, &results);
    const struct sources both[2] = {sources_of(test.snapshot, &results),
                                    sources_of(image.snapshot, &image.results)};
    for (int method = 0; method < METHOD_COUNT; method++) {
        node_id step = method_is_slow((enum method)method) ? 5000 : 300;
        for (node_id user = 0; user < 9000; user += step)
            compare_answers(both, (enum method)method, user);
    }

    const struct rank_vector *anew = NULL;
    CHECK_OK(pagerank_compute(image.snapshot, TRUST_DEFAULTS.pagerank, &two_threads, &anew, &err));
    double distance = 0;
    for (node_id node = 0; node < 9000; node++) {
        double score = rank_vector_score(results.rank, node);
        assert_true(rank_vector_score(image.results.rank, node) == score);
        distance += fabs(rank_vector_score(anew, node) - score);
        assert_int_equal(catalog_of_account(image.results.communities[0], image.snapshot, node),
                         catalog_of_account(results.communities[0], test.snapshot, node));
    }
    assert_true(distance < 2e-6);
    assert_int_equal(image.results.next_community_id, results.next_community_id);
    shared_release(anew);
    memory_image_free(&image);
    image_results_release(&results);
    test_graph_destroy(&test);
}

/* Nobody posts, so only three labelled follows gain, and `tr` searches backwards from those. */
TEST(an_image_with_labels_is_searched_as_its_snapshot_is) {
    static const node_id labelled[] = {3, MAPPED_SHELF_ROWS - 1, 2 * MAPPED_SHELF_ROWS + 8};
    struct test_graph test = test_graph_create(9000);
    for (node_id user = 0; user < 3; user++) test_graph_follow(&test, user, user + 1);
    for (node_id target = 100; target < 200; target++) test_graph_follow(&test, 0, target);
    /* These become the landmarks, away from the chain. */
    for (uint32_t i = 0; i < 6; i++) test_graph_follow(&test, 300 + i, 200 + i % 3);
    for (size_t i = 0; i < COUNT_OF(labelled); i++) {
        test_graph_follow(&test, labelled[i], labelled[i] + 1);
        test_graph_add_topic(&test, 0);
    }
    test_graph_commit(&test);
    struct image_results results = analyse(test.snapshot);
    struct memory_image image = image_of(test.snapshot, &results);
    const struct sources both[2] = {sources_of(test.snapshot, &results),
                                    sources_of(image.snapshot, &image.results)};

    uint64_t work[2];
    double scores[2];
    for (int side = 0; side < 2; side++) {
        const struct snapshot *snapshot = both[side].snapshot;
        node_id from = 0;
        for (size_t i = 0; i < COUNT_OF(labelled); from = labelled[i++] + 1) {
            assert_int_equal(snapshot_next_labelled(snapshot, from), labelled[i]);
        }
        assert_int_equal(snapshot_next_labelled(snapshot, from), NO_ID);

        struct error err;
        struct query query;
        struct text topic = text_of("t0");
        CHECK_OK(query_init(&query, &both[side], 0, &topic, 1, &err));
        struct tr_query walk = {snapshot, both[side].tr, .topics = &query.topics, .wanted = 10};
        struct sparse_tally found = {0};
        work[side] = tr_search_scores(&walk, 0, &found).work;
        scores[side] = sparse_tally_get(&found, 4);
        sparse_tally_free(&found);
        query_free(&query);
    }
    assert_int_equal(work[0], work[1]);
    assert_true(scores[0] > 0 && scores[0] == scores[1]);
    memory_image_free(&image);
    image_results_release(&results);
    test_graph_destroy(&test);
}

TEST(a_branch_of_an_image_lacks_the_same_follows) {
    struct test_graph test = society_with_a_hub();
    struct memory_image image = image_of(test.snapshot, NULL);
    struct rng rng = {3};
    struct follow_pair follows[300];
    for (size_t i = 0; i < COUNT_OF(follows); i++) {
        follows[i] = (struct follow_pair){rng_below(&rng, 5000), i % 3 ? 0 : rng_below(&rng, 9000)};
    }
    const struct snapshot *branches[2] = {
        snapshot_without_follows(test.snapshot, follows, COUNT_OF(follows)),
        snapshot_without_follows(image.snapshot, follows, COUNT_OF(follows))};
    assert_true(branches[1]->follow_count < image.snapshot->follow_count);
    struct memory_image images[2] = {image_of(branches[0], NULL), image_of(branches[1], NULL)};
    assert_true(text_equal(buffer_text(&images[0].file), buffer_text(&images[1].file)));
    for (int side = 0; side < 2; side++) {
        memory_image_free(&images[side]);
        snapshot_branch_free(branches[side]);
    }
    memory_image_free(&image);
    test_graph_destroy(&test);
}

TEST(damage_behind_a_right_checksum_is_refused_or_harmless) {
    struct graph_model model = {0};
    struct test_graph test = eventful_graph(&model, 5, 1500);
    struct image_results results = analyse(test.snapshot);
    struct memory_image image = image_of(test.snapshot, &results);
    size_t size = image.file.length;
    char *copy = memcpy(mem_alloc(size), image.file.data, size);
    assert_true(image_use((struct text){copy, size}));
    struct rng rng = {1};
    unsigned refused = 0;
    enum { ROUNDS = 2000 };
    for (int round = 0; round < ROUNDS; round++) {
        struct text section = image.sections.items[(size_t)round % image.sections.count].bytes;
        size_t at = (size_t)(section.data - image.file.data) +
                    rng_below(&rng, (uint32_t)section.length + 1);
        if (round % 8 == 0) at = rng_below(&rng, (uint32_t)size);
        copy[at] = (char)(copy[at] ^ 1 << rng_below(&rng, 8));
        refused += !image_use((struct text){copy, size});
        copy[at] = image.file.data[at];
    }
    CHECK(refused > ROUNDS / 2 && refused < ROUNDS, "%u were refused", refused);
    free(copy);
    memory_image_free(&image);
    image_results_release(&results);
    test_graph_destroy(&test);
}

TEST(a_follow_that_its_reverse_lacks_is_refused) {
    struct test_graph test = test_graph_create(3);
    test_graph_follow(&test, 0, 1);
    struct memory_image image = image_of(test_graph_commit(&test), NULL);
    node_id *followed = (node_id *)image.snapshot->columns[COLUMN_FOLLOWING].mapped.shelves->data;
    assert_int_equal(*followed, 1);
    *followed = 2;
    struct error err;
    assert_int_equal(image_verify(image.snapshot, &two_threads, &err), STATUS_CORRUPT);
    assert_non_null(strstr(err.text, "disagrees with its reverse"));
    memory_image_free(&image);
    test_graph_destroy(&test);
}

static enum status fill_graph(void *context, struct image_writer *writer, struct error *err) {
    (void)err;
    image_put_graph(writer, context);
    return STATUS_OK;
}

static enum status fill_results(void *context, struct image_writer *writer, struct error *err) {
    (void)err;
    image_put_results(writer, context);
    return STATUS_OK;
}

static void expect_refusal(const char *directory, const char *results, const char *cause) {
    struct image *image = NULL;
    struct error err = {""};
    enum status st =
        image_open(directory, &(struct image_options){.results = results}, &image, &err);
    CHECK(st != STATUS_OK && strstr(err.text, cause), "wanted \"%s\", got \"%s\"", cause, err.text);
}

static void overwrite(const char *path, long at, char byte) {
    FILE *file = fopen(path, "r+e");
    CHECK(file && fseek(file, at, SEEK_SET) == 0 && fputc(byte, file) != EOF, "%s", path);
    fclose(file);
}

TEST(a_directory_opens_only_when_whole) {
    char directory[] = "/tmp/cairn-image-XXXXXX";
    assert_non_null(mkdtemp(directory));
    struct path part = path_join(directory, "part");
    struct path listing = path_join(directory, IMAGE_MANIFEST);
    struct path later = path_join(directory, "results");
    struct graph_model model = {0};
    struct test_graph test = eventful_graph(&model, 2, 500);
    struct manifest_file file = {.name = "part"};
    struct manifest manifest = {&file, .file_count = 1};
    struct error err;
    expect_refusal(later.string, NULL, "does not exist");
    CHECK_OK(image_file_write(part.string, fill_graph, (void *)test.snapshot, &file.sum, &err));
    expect_refusal(directory, NULL, "unfinished");
    CHECK_OK(image_commit(directory, &manifest, &err));
    struct image *image = NULL;
    CHECK_OK(image_open(directory, &(struct image_options){0}, &image, &err));
    graph_model_check(&model, image->snapshot, 2);

    struct manifest_file more = {.name = "more"};
    struct manifest extension = {&more, 1, .extends = image->id + 2};
    struct image_results results = {.next_community_id = 7};
    image_close(image);
    assert_int_equal(mkdir(later.string, 0700), 0);
    CHECK_OK(image_file_write(path_join(later.string, "more").string, fill_results, &results,
                              &more.sum, &err));
    CHECK_OK(image_commit(later.string, &extension, &err));
    expect_refusal(directory, later.string, "results of another image");
    expect_refusal(later.string, NULL, "only results");
    CHECK_OK(image_open(directory, &(struct image_options){0}, &image, &err));
    assert_int_equal(image->file_count, 1);
    image_close(image);
    extension.extends -= 2;
    CHECK_OK(image_commit(later.string, &extension, &err));
    CHECK_OK(image_open(directory, &(struct image_options){0}, &image, &err));
    results.next_community_id = 0;
    CHECK_OK(image_map_results(&image->sections, image->snapshot, NULL, 0, &results, &err));
    assert_int_equal(results.next_community_id, 7);
    image_close(image);

    overwrite(part.string, 8, '\xff');
    expect_refusal(directory, NULL, "file part: it is damaged: its checksum");
    assert_int_equal(truncate(part.string, 4096), 0);
    expect_refusal(directory, NULL, "file part: it is truncated");
    assert_int_equal(unlink(part.string), 0);
    expect_refusal(directory, NULL, "part is missing");
    overwrite(listing.string, 45, '7');
    overwrite(listing.string, 46, 'x');
    expect_refusal(directory, NULL, "manifest is truncated or damaged");
    overwrite(listing.string, (long)strlen("cairn image format "), '9');
    expect_refusal(directory, NULL, "format 9, newer");
    directory_remove(directory);
    test_graph_destroy(&test);
}

TEST(a_manifest_names_only_files_beside_it) {
    const char *names[] = {"../part", "/part", ".", "a b", ""};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct manifest_file file = {0};
        snprintf(file.name, sizeof file.name, "%s", names[i]);
        struct buffer text = {0};
        manifest_format(&(struct manifest){&file, .file_count = 1}, &text);
        struct manifest parsed;
        struct error err;
        assert_int_equal(manifest_parse(buffer_text(&text), &parsed, &err), STATUS_CORRUPT);
        buffer_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_image_shows_what_its_snapshot_did),
        cmocka_unit_test(an_image_and_its_results_give_the_same_answers),
        cmocka_unit_test(an_image_with_labels_is_searched_as_its_snapshot_is),
        cmocka_unit_test(a_branch_of_an_image_lacks_the_same_follows),
        cmocka_unit_test(damage_behind_a_right_checksum_is_refused_or_harmless),
        cmocka_unit_test(a_follow_that_its_reverse_lacks_is_refused),
        cmocka_unit_test(a_directory_opens_only_when_whole),
        cmocka_unit_test(a_manifest_names_only_files_beside_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
