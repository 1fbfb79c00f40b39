/* How old, and how far from the truth, the served results are under constant follows and unfollows.
 *
 *     bench_freshness [-x SCALE] [-d SECONDS] [-l] FILE...
 *
 * Time is simulated, at 10,000 events a second and the daemon's default pace, and each refresh is
 * charged its processor time on one thread. PageRank that is published on time runs beside one that
 * always reaches the tolerance. With -x the graph stands for one SCALE times larger: the rate is
 * divided by that, and PageRank's and trust's times are multiplied. With -l it first gives the
 * processor time of each part of the landmarks' upkeep, unscaled. Prints lines of a name and a
 * number. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "connectors/settings/landmarks.h"
#include "connectors/system/clock.h"
#include "core/base/rng.h"
#include "core/rank/trust.h"
#include "core/tr/upkeep.h"
#include "tools/dataset/dataset.h"

static const struct profile_rules rules = {.max_topics = 32};
static const double EVENTS_PER_SECOND = 10000;
static const double CPU_SHARE = 0.2;
static const double TURN_SECONDS = 0.14;
static const double TICK_SECONDS = 0.05;
enum { WARM_UP_TICKS = 800, TICKS_PER_SAMPLE = 137, LANDMARK_ROUNDS = 10 };

struct rank_policy {
    const char *name;
    double effort; /* 0 always reaches the tolerance. */
    struct pagerank *solver;
    struct trust_tracker *tracker; /* Used instead of the solver, if set. */
    const struct rank_vector *served;
    const struct rank_vector *pending; /* Served from `ready_at` on. */
    double served_as_of;
    double pending_as_of;
    double ready_at;
    double next_turn_at;
    double oldest;
    double longest_turn;
    double distances;
    double bounds;
};

static node_id pick_follower(const struct snapshot *snapshot, struct rng *rng) {
    for (;;) {
        node_id node = rng_below(rng, snapshot->node_count);
        if (snapshot_following(snapshot, node).count > 0) return node;
    }
}

static struct event_text keep_name(struct event_batch *batch, const struct snapshot *snapshot,
                                   node_id node) {
    struct text name = snapshot_name(snapshot, node);
    assert(name.data != NULL);
    return event_batch_keep(batch, name);
}

/* Half are unfollows. A new follow goes to an account that somebody else follows. */
static void churn(struct graph *graph, struct rng *rng, uint32_t count) {
    const struct snapshot *snapshot = graph_acquire(graph);
    struct event_batch batch = {0};
    for (uint32_t i = 0; i < count; i++) {
        bool follows = rng_below(rng, 2);
        node_id user = pick_follower(snapshot, rng);
        node_id target = id_list_sample(snapshot_following(snapshot, user), rng_next(rng));
        if (follows) user = pick_follower(snapshot, rng);
        if (user == target) continue;
        struct event *event = event_batch_add(&batch, follows ? EVENT_FOLLOW : EVENT_UNFOLLOW);
        event->user = keep_name(&batch, snapshot, user);
        event->target = keep_name(&batch, snapshot, target);
    }
    snapshot_release(snapshot);
    graph_ingest(graph, &batch, rules);
    event_batch_free(&batch);
}

static enum status take_turn(struct rank_policy *policy, const struct snapshot *snapshot,
                             double now, double scale, struct error *err) {
    struct trust_params params = TRUST_DEFAULTS;
    params.pagerank.effort = policy->effort;
    struct control control = {0};
    double began = clock_thread_seconds();
    bool cut_short = false;
    if (policy->tracker) {
        const struct trust *trust = NULL;
        TRY(trust_refresh(policy->tracker, snapshot, params, &control, &trust, err));
        policy->pending = shared_retain(trust->vector);
        shared_release(trust);
        cut_short = trust_was_cut_short(policy->tracker);
    } else {
        TRY(pagerank_refresh(policy->solver, snapshot, params.pagerank, &control, &policy->pending,
                             err));
        cut_short = pagerank_was_cut_short(policy->solver);
    }
    /* The cold start is over before the events begin. */
    double seconds = policy->served ? (clock_thread_seconds() - began) * scale : 0;
    if (policy->effort > 0 && policy->served) {
        policy->effort = pagerank_adjust_effort(policy->effort, cut_short, seconds, TURN_SECONDS);
    }
    if (now >= WARM_UP_TICKS * TICK_SECONDS)
        policy->longest_turn = fmax(policy->longest_turn, seconds);
    policy->pending_as_of = now;
    policy->ready_at = now + seconds;
    policy->next_turn_at = now + seconds / CPU_SHARE;
    return STATUS_OK;
}

static void serve_if_ready(struct rank_policy *policy, double now) {
    if (policy->pending == NULL || now < policy->ready_at) return;
    shared_release(policy->served);
    policy->served = policy->pending;
    policy->served_as_of = policy->pending_as_of;
    policy->pending = NULL;
}

static enum status compare(struct rank_policy *policies, size_t count,
                           const struct snapshot *snapshot, struct error *err) {
    const struct rank_vector *truth = NULL;
    TRY(pagerank_compute(snapshot, TRUST_DEFAULTS.pagerank, &(struct control){0}, &truth, err));
    for (struct rank_policy *policy = policies; policy < policies + count; policy++) {
        policy->bounds += policy->served->report.error_bound;
        for (node_id node = 0; policy->solver && node < snapshot->node_count; node++) {
            policy->distances +=
                fabs(rank_vector_score(policy->served, node) - rank_vector_score(truth, node));
        }
    }
    shared_release(truth);
    return STATUS_OK;
}

static enum status simulate(struct graph *graph, double scale, double seconds, struct error *err) {
    double effort = PAGERANK_FIRST_EFFORT / scale;
    struct rank_policy policies[] = {
        {.name = "converged", .solver = pagerank_create(NULL)},
        {.name = "on_time", .effort = effort, .solver = pagerank_create(NULL)},
        {.name = "trust", .effort = effort, .tracker = trust_tracker_create(NULL)}};
    struct rank_policy *end = policies + COUNT_OF(policies);
    struct rng rng = {1};
    unsigned samples = 0;
    enum status st = STATUS_OK;
    for (unsigned tick = 0; st == STATUS_OK && tick < WARM_UP_TICKS + seconds / TICK_SECONDS;
         tick++) {
        double now = tick * TICK_SECONDS;
        const struct snapshot *snapshot = graph_acquire(graph);
        for (struct rank_policy *policy = policies; st == STATUS_OK && policy < end; policy++) {
            if (tick >= WARM_UP_TICKS)
                policy->oldest = fmax(policy->oldest, now - policy->served_as_of);
            serve_if_ready(policy, now);
            if (now >= policy->next_turn_at) st = take_turn(policy, snapshot, now, scale, err);
        }
        if (st == STATUS_OK && tick >= WARM_UP_TICKS &&
            (tick - WARM_UP_TICKS) % TICKS_PER_SAMPLE == 0) {
            st = compare(policies, COUNT_OF(policies), snapshot, err);
            samples++;
        }
        snapshot_release(snapshot);
        churn(graph, &rng, (uint32_t)(EVENTS_PER_SECOND * TICK_SECONDS / scale));
    }
    for (struct rank_policy *policy = policies; policy < end; policy++) {
        if (st == STATUS_OK) {
            printf("%s_oldest_seconds %.2f\n", policy->name, policy->oldest);
            printf("%s_longest_turn_seconds %.3f\n", policy->name, policy->longest_turn);
            printf("%s_mean_bound %.3g\n", policy->name, policy->bounds / samples);
            if (policy->solver)
                printf("%s_mean_distance %.3g\n", policy->name, policy->distances / samples);
            if (policy->effort > 0) printf("%s_effort %.0f\n", policy->name, policy->effort);
        }
        shared_release(policy->served);
        shared_release(policy->pending);
        pagerank_destroy(policy->solver);
        trust_tracker_destroy(policy->tracker);
    }
    if (st == STATUS_OK)
        printf("times_nearer %.2f\n", policies[0].distances / policies[1].distances);
    return st;
}

/* Adds the processor time that it takes to `seconds`. */
static enum status catch_up(struct tr_upkeep *upkeep, struct graph *graph,
                            const struct snapshot **base, double *seconds, struct error *err) {
    const struct snapshot *before = *base;
    *base = graph_acquire(graph);
    double began = clock_thread_seconds();
    enum status st = tr_upkeep_catch_up(upkeep, before, *base, &(struct control){0}, err);
    *seconds += clock_thread_seconds() - began;
    snapshot_release(before);
    return st;
}

/* Each round is a second of events, and one rebuild with the full budget. */
static enum status time_landmarks(struct graph *graph, double scale, struct error *err) {
    const struct config_table *tables[] = {&landmark_config, NULL};
    struct config *config = NULL;
    TRY(config_load(tables, (struct config_sources){0}, &config, err));
    const struct landmark_settings *settings = config_values(config, &landmark_config);
    struct tr_upkeep upkeep = tr_upkeep_create(&settings->tr, NULL);
    const struct snapshot *base = NULL;
    struct rng rng = {2};
    double first = 0;
    double catching_up = 0;
    double rebuilding = 0;
    double checking = 0;
    enum status st = catch_up(&upkeep, graph, &base, &first, err);
    for (int round = 0; st == STATUS_OK && round < LANDMARK_ROUNDS; round++) {
        churn(graph, &rng, (uint32_t)(EVENTS_PER_SECOND / scale));
        st = catch_up(&upkeep, graph, &base, &catching_up, err);
        double began = clock_thread_seconds();
        if (st == STATUS_OK) st = tr_upkeep_refresh(&upkeep, base, 1, &(struct control){0}, err);
        rebuilding += clock_thread_seconds() - began;
    }
    upkeep.guard.changes = base->follow_count;
    if (st == STATUS_OK) st = catch_up(&upkeep, graph, &base, &checking, err);
    if (st == STATUS_OK) {
        printf("landmarks_first_catch_up_seconds %.3f\n", first);
        printf("landmarks_catch_up_seconds %.4f\n", catching_up / LANDMARK_ROUNDS);
        printf("landmarks_rebuild_seconds %.4f\n", rebuilding / LANDMARK_ROUNDS);
        printf("landmarks_beta_check_seconds %.3f\n", checking);
        fflush(stdout);
    }
    snapshot_release(base);
    tr_upkeep_free(&upkeep);
    config_destroy(config);
    return st;
}

int main(int argc, char **argv) {
    double scale = 1;
    double seconds = 90;
    bool landmarks = false;
    bool valid = true;
    for (int option = 0; valid && (option = getopt(argc, argv, "x:d:l")) != -1;) {
        landmarks |= option == 'l';
        valid =
            option == 'l' ||
            (option != '?' && text_to_double(text_of(optarg), option == 'x' ? &scale : &seconds));
    }
    if (!valid || optind == argc || !(scale >= 1 && scale <= 100 && seconds >= 1)) {
        fputs("usage: bench_freshness [-x SCALE] [-d SECONDS] [-l] FILE...\n", stderr);
        return 2;
    }
    struct error err;
    struct graph *graph = NULL;
    struct dataset dataset = {.paths = (const char *const *)argv + optind,
                              .path_count = (size_t)(argc - optind)};
    enum status st = dataset_load(&dataset, rules, &graph, &err);
    if (st == STATUS_OK) {
        const struct snapshot *snapshot = graph_acquire(graph);
        if (snapshot->follow_count < 100000)
            st = error_set(&err, STATUS_INVALID, "too few follows");
        snapshot_release(snapshot);
    }
    if (st == STATUS_OK && landmarks) st = time_landmarks(graph, scale, &err);
    if (st == STATUS_OK) st = simulate(graph, scale, seconds, &err);
    if (st != STATUS_OK) fprintf(stderr, "bench_freshness: %s\n", err.text);
    if (graph) graph_destroy(graph);
    return st != STATUS_OK;
}
