#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/check.h"
#include "tools/dataset/dataset.h"

struct argument {
    char text[64];
};

/* The file lasts as long as the process. */
static struct argument file_of(const char *prefix, const char *contents) {
    int fd = memfd_create("dataset", 0);
    CHECK(write(fd, contents, strlen(contents)) == (ssize_t)strlen(contents), "cannot write");
    struct argument argument;
    snprintf(argument.text, sizeof argument.text, "%s/dev/fd/%d", prefix, fd);
    return argument;
}

TEST(files_join_into_one_batch_or_graph) {
    struct argument files[] = {file_of("", "from,to,topic,ts\nann,bo,folk,1000\n"),
                               file_of("topics:", "bo jazz\n")};
    struct dataset dataset = {.paths = (const char *[]){files[0].text, files[1].text},
                              .path_count = COUNT_OF(files)};
    struct event_batch batch = {0};
    struct error err;
    CHECK_OK(dataset_read(&dataset, &batch, &err));
    CHECK(batch.count == 2, "%zu events", batch.count);
    const struct event *post = &batch.events[1];
    assert_true(text_is(event_batch_text(&batch, post->user), "bo"));
    assert_true(text_is(event_batch_text(&batch, batch.items[post->first_item]), "jazz"));
    assert_int_equal(batch.events[0].time_ms, 1000000);
    assert_true(post->time_ms > batch.events[0].time_ms);
    event_batch_free(&batch);

    struct graph *graph = NULL;
    CHECK_OK(dataset_load(&dataset, (struct profile_rules){.max_topics = 8}, &graph, &err));
    const struct snapshot *snapshot = graph_acquire(graph);
    assert_int_equal(snapshot->follow_count, 1);
    node_id bo = snapshot_find_account(snapshot, text_of("bo"));
    assert_int_equal(snapshot_profile(snapshot, bo)->count, 1);
    snapshot_release(snapshot);
    graph_destroy(graph);
}

static void check_fails(const char *contents, const char *cause) {
    struct argument file = file_of("", contents);
    struct dataset dataset = {.paths = (const char *[]){file.text}, .path_count = 1};
    struct graph *graph = NULL;
    struct error err;
    assert_int_equal(dataset_load(&dataset, (struct profile_rules){.max_topics = 8}, &graph, &err),
                     STATUS_INVALID);
    CHECK(strstr(err.text, cause) && graph == NULL, "%s", err.text);
}

TEST(nothing_is_skipped) {
    check_fails("1,2\n3,\n", ":2: target is empty");
    check_fails("{\"type\":\"unfollow\",\"row_key\":\"follows/7\"}\n", "names only its row");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_join_into_one_batch_or_graph),
        cmocka_unit_test(nothing_is_skipped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
