#include "core/rank/twitterrank.h"

#include <math.h>

#include "core/rank/adjacency.h"
#include "core/rank/anderson.h"

static const double DAMPING = 0.85;
static const double TOLERANCE = 1e-10; /* On a sweep's L1 step, relative to the total. */

enum {
    MIXED_SWEEPS = 100, /* Mixing has no guarantee of convergence, so later sweeps are plain, */
    MAX_SWEEPS = 400,   /* and each of those cuts the error by the damping at least. */
};

/* What a sweep reads of each follower, together in one cache line. */
struct twitterrank_source {
    double passed; /* Its score times `split`. */
    double share;  /* Of the topic in its profile. */
};

struct twitterrank_walk {
    struct adjacency followers;
    struct twitterrank_source *sources;
    double *posts;
    double *splits; /* The damping over the posts of all whom it follows, or 0. */
    double *scores;
    double *steps;
    double restart_total; /* Σ posts·share */
};

static void read_profiles(struct twitterrank_walk *walk, const struct snapshot *snapshot,
                          topic_id topic) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        const struct profile *profile = snapshot_profile(snapshot, node);
        walk->posts[node] = (double)profile->posts;
        walk->sources[node].share = profile_share(profile, topic);
        walk->restart_total += walk->posts[node] * walk->sources[node].share;
    }
}

static void find_splits(struct twitterrank_walk *walk) {
    uint32_t count = walk->followers.node_count;
    for (node_id node = 0; node < count; node++) {
        if (walk->posts[node] == 0) continue;
        struct id_block row = adjacency_row(&walk->followers, node);
        for (uint32_t i = 0; i < row.count; i++) walk->splits[row.ids[i]] += walk->posts[node];
    }
    for (node_id node = 0; node < count; node++) {
        if (walk->splits[node] > 0) walk->splits[node] = DAMPING / walk->splits[node];
    }
}

static double inflow(const struct twitterrank_walk *walk, node_id node) {
    struct id_block row = adjacency_row(&walk->followers, node);
    double share = walk->sources[node].share;
    double sum = 0;
    for (uint32_t i = 0; i < row.count; i++) {
        struct twitterrank_source source = walk->sources[row.ids[i]];
        sum += source.passed * (1 - fabs(source.share - share));
    }
    return sum;
}

/* Gauss-Seidel. An account that never posts scores 0, and is skipped. Returns the scores' total. */
static double sweep(struct twitterrank_walk *walk, double *step) {
    uint32_t count = walk->followers.node_count;
    double total = 0;
    for (node_id node = 0; node < count; node++) {
        walk->sources[node].passed = walk->scores[node] * walk->splits[node];
    }
    for (node_id node = 0; node < count; node++) {
        if (walk->posts[node] == 0) continue;
        double restart = walk->sources[node].share / walk->restart_total;
        double score = walk->posts[node] * (restart + inflow(walk, node));
        walk->steps[node] = score - walk->scores[node];
        walk->scores[node] = score;
        walk->sources[node].passed = score * walk->splits[node];
        total += score;
        *step += fabs(walk->steps[node]);
    }
    return total;
}

static enum status add_scores(const struct snapshot *snapshot, topic_id topic, double weight,
                              const struct control *control, struct scratch *memory, double *scores,
                              struct error *err) {
    uint32_t count = snapshot->node_count;
    struct twitterrank_walk walk = {.sources =
                                        SCRATCH_NEW(memory, struct twitterrank_source, count),
                                    .posts = SCRATCH_NEW(memory, double, count),
                                    .splits = SCRATCH_NEW(memory, double, count),
                                    .scores = SCRATCH_NEW(memory, double, count),
                                    .steps = SCRATCH_NEW(memory, double, count)};
    struct anderson anderson = anderson_create(memory, count, 0);
    TRY(scratch_status(memory, err));
    read_profiles(&walk, snapshot, topic);
    if (walk.restart_total == 0) return STATUS_OK;
    TRY(adjacency_pack(snapshot, COLUMN_FOLLOWERS, control, memory, &walk.followers, err));
    find_splits(&walk);
    double total = 0;
    for (int sweeps = 1;; sweeps++) {
        TRY(control_status(control, err));
        double step = 0;
        total = sweep(&walk, &step);
        if (isfinite(total) && step <= TOLERANCE * total) break;
        if (sweeps == MAX_SWEEPS) {
            return error_set(err, STATUS_DIVERGED,
                             "TwitterRank did not converge: its last step was %g", step / total);
        }
        if (sweeps < MIXED_SWEEPS) anderson_mix(&anderson, walk.scores, walk.steps, control);
    }
    for (node_id node = 0; node < count; node++) scores[node] += weight * walk.scores[node] / total;
    return STATUS_OK;
}

enum status twitterrank_add(const struct snapshot *snapshot, topic_id topic, double weight,
                            const struct control *control, double *scores, struct error *err) {
    if (topic == NO_ID) return STATUS_OK;
    struct scratch memory = {0};
    enum status st = add_scores(snapshot, topic, weight, control, &memory, scores, err);
    scratch_release(&memory);
    return st;
}
