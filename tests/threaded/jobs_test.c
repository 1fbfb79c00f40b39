/* The scheduler, with jobs that read snapshots while this thread writes. */
#include <sched.h>
#include <unistd.h>

#include "connectors/system/clock.h"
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

/* Gives up after ten seconds. */
static bool becomes(const atomic_uint *count, unsigned wanted) {
    for (double end = clock_seconds() + 10; *count < wanted && clock_seconds() < end;) usleep(1000);
    return *count >= wanted;
}

/* Each callback blocks until it is let through. */
struct gated {
    atomic_uint turns;
    atomic_uint turns_allowed;
    atomic_uint saves;
    atomic_uint saves_allowed;
    double cpu_seconds; /* That a turn burns. */
};

static enum status gated_run(void *context, struct job_turn *turn, struct error *err) {
    struct gated *gated = context;
    for (double end = clock_thread_seconds() + gated->cpu_seconds; clock_thread_seconds() < end;) {
    }
    for (unsigned mine = ++gated->turns; gated->turns_allowed < mine; usleep(1000)) {
        TRY(control_status(&turn->control, err));
    }
    return STATUS_OK;
}

static enum status gated_save(void *context, struct error *err) {
    (void)err;
    struct gated *gated = context;
    for (unsigned mine = ++gated->saves; gated->saves_allowed < mine;) usleep(1000);
    return STATUS_OK;
}

/* One event that leaves the size of the graph alone. */
static void nudge(struct test_graph *test, struct jobs *jobs) {
    test_graph_post(test, 0, 0, 1);
    jobs_notify(jobs, test_graph_commit(test)->seq);
}

TEST(a_timed_job_waits_neither_for_its_save_nor_after_a_long_turn) {
    struct error err;
    struct test_graph test = test_graph_create(10);
    test_graph_commit(&test);
    struct gated gated = {.turns_allowed = UINT32_MAX, .cpu_seconds = 0.003};
    struct jobs *jobs = jobs_create(test.graph, 1, ignore, NULL);
    /* By its share alone it would rest for 15 s after each turn. */
    jobs_add(jobs, (struct job_spec){.name = "timed",
                                     .pace = {.cpu_share = 0.0002},
                                     .max_age_seconds = 4,
                                     .context = &gated,
                                     .run = gated_run,
                                     .save = gated_save,
                                     .saves_concurrently = true});
    CHECK_OK(jobs_start(jobs, &err));
    assert_true(becomes(&gated.saves, 1));
    for (unsigned turn = 2; turn <= 3; turn++) {
        nudge(&test, jobs);
        assert_true(becomes(&gated.turns, turn));
    }
    assert_int_equal(gated.saves, 1);
    gated.saves_allowed = UINT32_MAX;
    jobs_stop(jobs);
    assert_int_equal(gated.saves, 2);
    jobs_destroy(jobs);
    test_graph_destroy(&test);
}

TEST(large_rebuilds_run_in_order_and_other_turns_do_not_wait) {
    struct error err;
    struct test_graph test = test_graph_create(10);
    test_graph_commit(&test);
    enum { FIRST, SECOND, SMALL, COUNT };
    struct gated gated[COUNT] = {0};
    struct jobs *jobs = jobs_create(test.graph, 1, ignore, NULL);
    for (int i = 0; i < COUNT; i++) {
        jobs_add(jobs, (struct job_spec){.name = "gated",
                                         .pace = {.cpu_share = 1},
                                         .turn_memory = {.fixed = i == SMALL ? 1e3 : 1e9},
                                         .context = &gated[i],
                                         .run = gated_run});
    }
    CHECK_OK(jobs_start(jobs, &err));
    assert_true(becomes(&gated[FIRST].turns, 1) && becomes(&gated[SMALL].turns, 1));
    usleep(100000);
    assert_int_equal(gated[SECOND].turns, 0);
    gated[FIRST].turns_allowed = gated[SECOND].turns_allowed = 1;
    assert_true(becomes(&gated[SECOND].turns, 1));
    nudge(&test, jobs);
    assert_true(becomes(&gated[FIRST].turns, 2) && becomes(&gated[SECOND].turns, 2));
    jobs_stop(jobs);
    jobs_destroy(jobs);
    test_graph_destroy(&test);
}

struct frugal {
    atomic_uint light_turns;
    atomic_uint full_turns;
    atomic_bool needs_more;
};

static enum status frugal_run(void *context, struct job_turn *turn, struct error *err) {
    struct frugal *frugal = context;
    bool refuse = turn->light && frugal->needs_more;
    ++*(turn->light ? &frugal->light_turns : &frugal->full_turns);
    return refuse ? error_set(err, STATUS_BUSY, "as arranged") : STATUS_OK;
}

TEST(light_turns_go_on_while_other_work_holds_the_memory) {
    struct error err;
    struct test_graph test = test_graph_create(10);
    test_graph_commit(&test);
    struct frugal frugal = {0};
    struct jobs *jobs = jobs_create(test.graph, 1, ignore, NULL);
    const uint64_t most = UINT64_C(1) << 40;
    memory_budget_set_limit(jobs_memory(jobs), most + most / 2);
    jobs_add(jobs, (struct job_spec){.name = "frugal",
                                     .pace = {.cpu_share = 1},
                                     .turn_memory = {.fixed = (double)most},
                                     .light_memory = {.fixed = 1},
                                     .context = &frugal,
                                     .run = frugal_run});
    CHECK_OK(jobs_start(jobs, &err));
    assert_true(becomes(&frugal.full_turns, 1));
    CHECK_OK(memory_budget_reserve(jobs_memory(jobs), most, &(struct control){0}, &err));
    nudge(&test, jobs);
    assert_true(becomes(&frugal.light_turns, 1));
    frugal.needs_more = true;
    nudge(&test, jobs);
    assert_true(becomes(&frugal.light_turns, 2));
    usleep(100000);
    assert_true(frugal.light_turns == 2 && frugal.full_turns == 1);
    memory_budget_release(jobs_memory(jobs), most);
    assert_true(becomes(&frugal.full_turns, 2));
    jobs_stop(jobs);
    jobs_destroy(jobs);
    test_graph_destroy(&test);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jobs_see_whole_snapshots_and_a_sync_overrides_their_rest),
        cmocka_unit_test(a_sync_gets_the_error_of_a_failing_job_and_can_be_tried_again),
        cmocka_unit_test(a_timed_job_waits_neither_for_its_save_nor_after_a_long_turn),
        cmocka_unit_test(large_rebuilds_run_in_order_and_other_turns_do_not_wait),
        cmocka_unit_test(light_turns_go_on_while_other_work_holds_the_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
