#include "core/rank/sweep.h"

#include <math.h>

#include "core/rank/adjacency.h"
#include "core/rank/anderson.h"

enum {
    MAX_PARTS = 8,                 /* Each costs a copy of the shares. */
    MIN_PART_FOLLOWS = 250 * 1000, /* Less work is not worth starting threads for. */
    MIN_PART_DEGREE = 4,           /* Nor, in follows an account, is it worth that copy. */
    STAGES = 4,                    /* How often in a sweep the parts exchange their values. */
    ACCOUNT_COST = 16,             /* In edge visits, for balancing the parts. */
    SHORT_ROW = 4,
    FETCH_AHEAD = 48, /* Follows. */
    MAX_SWEEPS = 10 * 1000,
    PATIENCE = 20, /* Sweeps without a new smallest step, after which a method has stalled. */
};

struct sweep_range {
    node_id begin;
    node_id end;
};

struct sweep_part {
    struct sweep_range ranges[STAGES];
    double *shares; /* Its own copy of what each account passes along each follow. */
    double weight;  /* Σy over its ranges, after a sweep. */
    double step;    /* The L1 size of its change to them. */
};

/* While it sweeps, the estimate's residuals hold each weight's latest step. */
struct sweeper {
    struct estimate *estimate;
    const struct snapshot *snapshot;
    struct adjacency followers;
    double *splits; /* By node: the damping over the number of accounts followed, or 0. */
    struct sweep_part parts[MAX_PARTS];
    unsigned part_count;
    unsigned stage;
    struct anderson anderson;
};

static void divide_work(struct sweeper *sweeper) {
    const struct snapshot *snapshot = sweeper->snapshot;
    uint64_t total = snapshot->follow_count + (uint64_t)ACCOUNT_COST * snapshot->node_count;
    unsigned ranges = sweeper->part_count * STAGES;
    uint64_t cost = 0;
    node_id node = 0;
    for (unsigned range = 0; range < ranges; range++) {
        struct sweep_range *next =
            &sweeper->parts[range % sweeper->part_count].ranges[range / sweeper->part_count];
        next->begin = node;
        for (; cost < total * (range + 1) / ranges; node++) {
            uint32_t following = snapshot_following(snapshot, node).count;
            sweeper->splits[node] = following ? sweeper->estimate->damping / following : 0;
            cost += adjacency_row(&sweeper->followers, node).count + ACCOUNT_COST;
        }
        next->end = node;
    }
}

static void sweep_range(const struct sweeper *sweeper, struct sweep_part *part) {
    const struct estimate estimate = *sweeper->estimate;
    const struct adjacency followers = sweeper->followers;
    double *shares = part->shares;
    double total = 0;
    double steps = 0;
    struct sweep_range range = part->ranges[sweeper->stage];
    /* Short rows end in mispredicted branches, which keep their loads from overlapping. */
    uint64_t follows = followers.starts[followers.node_count];
    bool short_rows = follows < (uint64_t)SHORT_ROW * followers.node_count;
    uint64_t fetch_end =
        short_rows && follows > FETCH_AHEAD + SHORT_ROW ? follows - FETCH_AHEAD - SHORT_ROW : 0;
    for (node_id node = range.begin; node < range.end; node++) {
        if (followers.starts[node] < fetch_end) {
            const node_id *soon = followers.ids + followers.starts[node] + FETCH_AHEAD;
            for (int i = 0; i < SHORT_ROW; i++) __builtin_prefetch(&shares[soon[i]]);
        }
        double base = estimate_base_at(&estimate, node);
        double weight = base + adjacency_gather(adjacency_row(&followers, node), shares);
        shares[node] = weight * sweeper->splits[node];
        estimate.residuals[node] = weight - estimate.weights[node];
        estimate.weights[node] = weight;
        total += weight;
        steps += fabs(estimate.residuals[node]);
    }
    part->weight += total;
    part->step += steps;
}

static void begin_sweep(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    struct sweeper *sweeper = context;
    for (struct sweep_part *part = sweeper->parts + begin; part < sweeper->parts + end; part++) {
        part->weight = part->step = 0;
        for (node_id node = 0; node < sweeper->snapshot->node_count; node++) {
            part->shares[node] = sweeper->estimate->weights[node] * sweeper->splits[node];
        }
    }
}

/* Reads the ranges that the others finished in the last stage, which nobody writes in this one. */
static void catch_up(const struct sweeper *sweeper, struct sweep_part *part) {
    for (unsigned i = 0; i < sweeper->part_count; i++) {
        const struct sweep_part *other = &sweeper->parts[i];
        struct sweep_range done = other->ranges[sweeper->stage - 1];
        size_t bytes = (done.end - done.begin) * sizeof(double);
        if (other != part) memcpy(part->shares + done.begin, other->shares + done.begin, bytes);
    }
}

static void run_stage(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    struct sweeper *sweeper = context;
    for (struct sweep_part *part = sweeper->parts + begin; part < sweeper->parts + end; part++) {
        if (sweeper->stage > 0) catch_up(sweeper, part);
        sweep_range(sweeper, part);
    }
}

/* Returns the size of the step, relative to Σy. */
static double sweep_once(struct sweeper *sweeper, const struct control *control) {
    parallel_for(control, sweeper->part_count, 1, begin_sweep, sweeper);
    for (sweeper->stage = 0; sweeper->stage < STAGES; sweeper->stage++) {
        parallel_for(control, sweeper->part_count, 1, run_stage, sweeper);
    }
    sweeper->estimate->visits += sweeper->snapshot->follow_count;
    double weight = 0;
    double step = 0;
    for (unsigned i = 0; i < sweeper->part_count; i++) {
        weight += sweeper->parts[i].weight;
        step += sweeper->parts[i].step;
    }
    return weight == 0 ? 0 : step / weight;
}

/* Returns false if it stalls before a step is as small as `goal`. */
static bool iterate(struct sweeper *sweeper, bool mix, double goal, const struct control *control) {
    struct estimate *estimate = sweeper->estimate;
    double smallest = INFINITY;
    unsigned waited = 0;
    for (unsigned sweep = 0; sweep < MAX_SWEEPS && waited < PATIENCE; sweep++) {
        double step = sweep_once(sweeper, control);
        if (step <= goal || control_cancelled(control)) return true;
        waited = step < smallest ? 0 : waited + 1;
        smallest = fmin(smallest, step);
        if (mix) anderson_mix(&sweeper->anderson, estimate->weights, estimate->residuals, control);
    }
    return false;
}

enum status sweep_weights(struct estimate *estimate, const struct snapshot *snapshot,
                          double tolerance, bool accelerate, const struct control *control,
                          struct error *err) {
    struct scratch memory = {0};
    uint64_t part_follows = MAX(MIN_PART_FOLLOWS, MIN_PART_DEGREE * (uint64_t)snapshot->node_count);
    uint64_t useful_parts = MIN(snapshot->follow_count / part_follows + 1, MAX_PARTS);
    /* Far from a few seeds, weights come arbitrarily close to 0. */
    double small_weight =
        estimate->seeds ? 0.1 * estimate->seeds->count / (snapshot->account_count + 1.0) : 0;
    struct sweeper sweeper = {.estimate = estimate,
                              .snapshot = snapshot,
                              .splits = SCRATCH_NEW(&memory, double, snapshot->node_count),
                              .part_count = (unsigned)MIN(control_threads(control), useful_parts),
                              .anderson =
                                  anderson_create(&memory, snapshot->node_count, small_weight)};
    for (unsigned i = 0; i < sweeper.part_count; i++) {
        sweeper.parts[i].shares = SCRATCH_NEW(&memory, double, snapshot->node_count);
    }
    enum status st =
        adjacency_pack(snapshot, COLUMN_FOLLOWERS, control, &memory, &sweeper.followers, err);
    if (st == STATUS_OK) {
        estimate->visits += snapshot->follow_count;
        divide_work(&sweeper);
        /* A sweep leaves a residual of about a third of its step. */
        double goal = 2 * tolerance * (1 - estimate->damping);
        /* Mixing has no guarantee of convergence; plain sweeps have. */
        if (!accelerate || !iterate(&sweeper, true, goal, control)) {
            iterate(&sweeper, false, goal, control);
        }
        memset(estimate->changed, true, estimate->page_count);
        st = control_status(control, err);
    }
    scratch_release(&memory);
    return st;
}
