/* The scheduler, with jobs that read snapshots while this thread writes. */
#include <sched.h>

#include "core/base/rng.h"
#include "daemon/jobs/jobs.h"
#include "tests/support/check.h"
#include "tests/support/test_graph.h"

struct probe {
    atomic_uint_fast64_t seq;
    atomic_uint_fast64_t saved_seq;
    atomic_uint turns;
    atomic_uint torn; /* Snapshots whose lists or names disagreed. */
    atomic_bool failing;
};

static enum status inspect(void *context, struct job_turn *turn, struct error *err) {
    struct probe *probe = context;
    if (probe->failing) return error_set(err, STATUS_NO_MEMORY, "as arranged");
    const struct snapshot *snapshot = turn->snapshot;
    uint64_t follows = 0;
    for (node_id user = 0; user < snapshot->node_count; user++) {
        probe->torn += dictionary_find(&snapshot->accounts, snapshot_name(snapshot, user)) != user;
        ID_LIST_FOREACH(target, snapshot_following(snapshot, user)) {
            follows += id_list_contains(snapshot_followers(snapshot, target), user);
        }
    }
    probe->torn += follows != snapshot->follow_count;
    probe->seq = snapshot->seq;
    probe->turns++;
    return STATUS_OK;
}

static enum status save(void *context, struct error *err) {
    (void)err;
    struct probe *probe = context;
    probe->saved_seq = probe->seq;
    return STATUS_OK;
}

static void ignore(void *context) {
    (void)context;
}

static void add_probe(struct jobs *jobs, struct probe *probe, enum sync_part part,
                      double interval) {
    jobs_add(jobs, (struct job_spec){.name = "probe",
                                     .part = part,
                                     .pace = {1, interval},
                                     .context = probe,
                                     .run = inspect,
                                     .save = save});
}

static uint64_t churn(struct test_graph *test, struct jobs *jobs, struct rng *rng, uint32_t range) {
    for (int i = 0; i < 40; i++) {
        enum event_type type = rng_below(rng, 4) ? EVENT_FOLLOW : EVENT_UNFOLLOW;
        test_graph_event(test, type, rng_below(rng, range), rng_below(rng, 8));
    }
    uint64_t seq = test_graph_commit(test)->seq;
    jobs_notify(jobs, seq);
    return seq;
}

TEST(jobs_see_whole_snapshots_and_a_sync_overrides_their_rest) {
    struct error err;
    struct rng rng = {1};
    struct test_graph test = test_graph_create(0);
    struct probe eager = {0}, lazy = {0};
    struct jobs *jobs = jobs_create(test.graph, 2, ignore, NULL);
    add_probe(jobs, &eager, SYNC_RANK, 0);
    add_probe(jobs, &lazy, SYNC_COMMUNITIES, 3600);
    CHECK_OK(jobs_start(jobs, &err));
    CHECK_OK(jobs_sync(jobs, ~0U, 0, &(struct control){0}, &err));
    uint64_t seq = 0;
    for (uint32_t round = 1; round <= 300; round++) seq = churn(&test, jobs, &rng, 10 * round);
    while (eager.seq < seq) sched_yield();
    assert_int_equal(lazy.turns, 1);
    CHECK_OK(jobs_sync(jobs, SYNC_COMMUNITIES, seq, &(struct control){0}, &err));
    assert_int_equal(lazy.seq, seq);
    CHECK_OK(jobs_sync(jobs, SYNC_COMMUNITIES, seq, &(struct control){0}, &err));
    assert_int_equal(lazy.turns, 2);
    jobs_stop(jobs);
    assert_int_equal(eager.torn + lazy.torn, 0);
    assert_int_equal(lazy.saved_seq, seq);
    jobs_destroy(jobs);
    test_graph_destroy(&test);
}

TEST(a_sync_gets_the_error_of_a_failing_job_and_can_be_tried_again) {
    struct error err;
    struct rng rng = {1};
    struct test_graph test = test_graph_create(0);
    struct probe probe = {.failing = true};
    struct jobs *jobs = jobs_create(test.graph, 1, ignore, NULL);
    add_probe(jobs, &probe, SYNC_RANK, 0);
    CHECK_OK(jobs_start(jobs, &err));
    uint64_t seq = churn(&test, jobs, &rng, 10);
    assert_int_equal(jobs_sync(jobs, SYNC_RANK, seq, &(struct control){0}, &err), STATUS_NO_MEMORY);
    assert_non_null(strstr(err.text, "as arranged"));
    probe.failing = false;
    CHECK_OK(jobs_sync(jobs, SYNC_RANK, seq, &(struct control){0}, &err));
    assert_int_equal(probe.seq, seq);
    jobs_stop(jobs);
    jobs_destroy(jobs);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jobs_see_whole_snapshots_and_a_sync_overrides_their_rest),
        cmocka_unit_test(a_sync_gets_the_error_of_a_failing_job_and_can_be_tried_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
