#include "core/rank/pagerank.h"

#include <float.h>
#include <math.h>

#include "core/rank/push.h"
#include "core/rank/sweep.h"

enum {
    /* A pass of pushes costs three or four sweeps. So pushing goes on beyond its first pass only if
     * that leaves the bound within this factor of the tolerance, and never beyond the limit. */
    PUSH_REACH = 100,
    PUSH_LIMIT_PASSES = 10,
    OVERTIME_PASSES = 3,
    SWEEP_ATTEMPTS = 3,
    MIN_EFFORT = 1 << 18,
};

/* A vector is not worth serving if its error may be larger than this. */
static const double WORST_BOUND = 0.1;

struct pagerank {
    const struct rank_vector *vector; /* The latest, or the start. */
    const struct snapshot *snapshot;  /* The graph of `vector`, if that is known. */
    const struct node_set *seeds;     /* Those of `vector`. */
    const struct node_set *next_seeds;
    struct estimate estimate;
    double sought; /* The tolerance of the last solution, reached or not; INFINITY before one. */
    bool tracking; /* The estimate has the weights of `vector`, and their residuals. */
    bool cut_short;
    bool swept;
};

/* One refresh. */
struct pagerank_run {
    struct estimate *estimate;
    const struct snapshot *snapshot;
    const struct control *control;
    double tolerance;
    double effort; /* 0 for no limit. */
    double (*clock)(void);
    double deadline;
    bool no_sweeps;
    bool swept;
    bool warm;
    bool cut_short;
};

struct pagerank *pagerank_create(const struct rank_vector *start) {
    struct pagerank *solver = mem_zeroed(1, sizeof *solver);
    solver->vector = shared_retain(start);
    solver->sought = INFINITY;
    return solver;
}

void pagerank_destroy(struct pagerank *solver) {
    if (solver == NULL) return;
    shared_release(solver->vector);
    shared_release(solver->seeds);
    shared_release(solver->next_seeds);
    snapshot_release(solver->snapshot);
    estimate_free(&solver->estimate);
    free(solver);
}

void pagerank_set_seeds(struct pagerank *solver, const struct node_set *seeds) {
    shared_retain(seeds);
    shared_release(solver->next_seeds);
    solver->next_seeds = seeds;
}

void pagerank_assume_current(struct pagerank *solver, const struct snapshot *snapshot) {
    snapshot_retain(snapshot);
    snapshot_release(solver->snapshot);
    solver->snapshot = snapshot;
    shared_release(solver->seeds);
    solver->estimate.seeds = solver->seeds = shared_retain(solver->next_seeds);
}

/* Rounding alone would use up anything smaller. */
static double attainable_tolerance(struct pagerank_params params) {
    return fmax(params.tolerance, 512 * DBL_EPSILON / (1 - params.damping));
}

static enum status measure(const struct pagerank_run *run, struct error *err) {
    TRY(estimate_measure(run->estimate, run->snapshot, run->control, err));
    estimate_centre(run->estimate, run->snapshot);
    return STATUS_OK;
}

static bool try_pushing(const struct pagerank_run *run) {
    struct pusher pusher = {.estimate = run->estimate, .snapshot = run->snapshot};
    return push_until(&pusher, PUSH_REACH * run->tolerance, 1, run->control) &&
           push_until(&pusher, run->tolerance, PUSH_LIMIT_PASSES, run->control);
}

static enum status sweep(struct pagerank_run *run, double tolerance, bool accelerate,
                         struct error *err) {
    if (run->no_sweeps) return error_set(err, STATUS_BUSY, "PageRank needs memory for sweeps");
    run->swept = true;
    return sweep_weights(run->estimate, run->snapshot, tolerance, accelerate, run->control, err);
}

/* Sweeps only guess at their error, so the residuals are then measured, and pushes do the rest. */
static enum status solve_by_sweeps(struct pagerank_run *run, struct error *err) {
    double goal = run->tolerance;
    for (int attempt = 0; attempt < SWEEP_ATTEMPTS; attempt++) {
        TRY(sweep(run, goal, true, err));
        TRY(measure(run, err));
        if (try_pushing(run)) break;
        goal /= 8;
    }
    return control_status(run->control, err);
}

static enum status solve_from_residuals(struct pagerank_run *run, struct error *err) {
    bool drifted = estimate_error_of(run->estimate, run->estimate->drift) > run->tolerance / 8;
    if (drifted) TRY(measure(run, err));
    if (run->effort == 0) return try_pushing(run) ? STATUS_OK : solve_by_sweeps(run, err);
    struct pusher pusher = {.estimate = run->estimate,
                            .snapshot = run->snapshot,
                            .clock = run->clock,
                            .deadline = run->deadline};
    if (push_within(&pusher, run->tolerance, run->effort, run->control)) return STATUS_OK;
    /* If it is still too far off to serve, more pushes are quicker than sweeps. */
    pusher.clock = NULL;
    run->cut_short = push_until(&pusher, WORST_BOUND, OVERTIME_PASSES, run->control);
    TRY(control_status(run->control, err));
    return run->cut_short ? STATUS_OK : solve_by_sweeps(run, err);
}

/* A vector that lacks most of the accounts where the walk restarts is no better than a cold start.
 */
static bool is_useful_start(const struct rank_vector *vector, const struct estimate *estimate,
                            const struct snapshot *snapshot) {
    if (vector == NULL) return false;
    uint32_t known = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        bool restarts = estimate->seeds ? node_set_has(estimate->seeds, node)
                                        : snapshot_is_active(snapshot, node);
        known += restarts && rank_vector_score(vector, node) > 0;
    }
    return known > 0 && known >= estimate_restarts(estimate, snapshot) - known;
}

static enum status solve(struct pagerank *solver, struct pagerank_run *run, double damping,
                         struct error *err) {
    struct estimate *estimate = run->estimate;
    bool same_damping = solver->vector && solver->vector->report.damping == damping;
    bool tracked = solver->tracking && same_damping && estimate->total.weight > 0 &&
                   !solver->seeds == !solver->next_seeds;
    solver->tracking = false;
    estimate->damping = damping;
    bool doubled = tracked && run->snapshot->account_count / 2 > solver->snapshot->account_count;
    /* Sweeps cannot be cut short, and the change that gathers meanwhile would call for more. */
    uint64_t limit = run->snapshot->follow_count / (run->effort > 0 ? 1 : 4);
    if (tracked && !doubled &&
        estimate_apply_change(estimate, solver->snapshot, run->snapshot, solver->next_seeds,
                              limit)) {
        run->warm = true;
        return solve_from_residuals(run, err);
    }
    estimate->seeds = solver->next_seeds;
    run->warm = is_useful_start(solver->vector, estimate, run->snapshot);
    estimate_reset(estimate, run->snapshot, run->warm ? solver->vector : NULL);
    if (tracked || !same_damping || !run->warm) return solve_by_sweeps(run, err);
    /* A stored vector, which is usually close. */
    TRY(measure(run, err));
    return solve_from_residuals(run, err);
}

/* If the fast methods have gone wrong, starts again with plain sweeps, which always converge. */
static enum status verify(struct pagerank_run *run, struct error *err) {
    if (estimate_error_bound(run->estimate) <= WORST_BOUND) return STATUS_OK;
    run->warm = false;
    estimate_reset(run->estimate, run->snapshot, NULL);
    TRY(sweep(run, run->tolerance / 8, false, err));
    TRY(measure(run, err));
    double bound = estimate_error_bound(run->estimate);
    if (bound <= WORST_BOUND) return STATUS_OK;
    return error_set(
        err, STATUS_DIVERGED,
        "PageRank did not converge: its error bound is %g at damping %.10g; lower rank.damping",
        bound, run->estimate->damping);
}

static enum status publish(struct pagerank *solver, const struct pagerank_run *run,
                           struct error *err) {
    struct estimate *estimate = run->estimate;
    double follows = (double)run->snapshot->follow_count;
    struct rank_draft draft = {
        .report = {.seq = run->snapshot->seq,
                   .damping = estimate->damping,
                   .error_bound = estimate_error_bound(estimate),
                   .passes = follows ? (double)estimate->visits / follows : 0,
                   .warm = run->warm},
        .weights = estimate->weights,
        .total = estimate->total.weight,
        .page_count = estimate->page_count,
        .changed = estimate->changed,
        .previous = solver->vector};
    const struct rank_vector *vector = NULL;
    TRY(rank_vector_create(&draft, run->snapshot, &vector, err));
    memset(estimate->changed, false, estimate->page_count);
    shared_release(solver->vector);
    solver->vector = vector;
    solver->tracking = true;
    solver->sought = run->cut_short ? INFINITY : run->tolerance;
    return STATUS_OK;
}

static bool is_current(const struct pagerank *solver, const struct snapshot *snapshot,
                       struct pagerank_params params) {
    return solver->vector && solver->snapshot && solver->vector->report.damping == params.damping &&
           fmin(solver->vector->report.error_bound, solver->sought) <=
               attainable_tolerance(params) &&
           node_set_equal(solver->seeds, solver->next_seeds) &&
           !estimate_is_affected(solver->snapshot, snapshot);
}

enum status pagerank_refresh(struct pagerank *solver, const struct snapshot *snapshot,
                             struct pagerank_params params, const struct control *control,
                             const struct rank_vector **out, struct error *err) {
    if (!(params.damping > 0 && params.damping < 1)) {
        return error_set(err, STATUS_INVALID, "damping must lie between 0 and 1, not at %g",
                         params.damping);
    }
    solver->cut_short = solver->swept = false;
    if (!is_current(solver, snapshot, params)) {
        /* An effort of so many passes pays for sweeps too, and they are quicker. */
        bool ample = params.effort >= PUSH_LIMIT_PASSES * push_pass_cost(snapshot);
        struct pagerank_run run = {.estimate = &solver->estimate,
                                   .snapshot = snapshot,
                                   .control = control,
                                   .tolerance = attainable_tolerance(params),
                                   .effort = ample ? 0 : params.effort,
                                   .clock = params.clock,
                                   .deadline = params.deadline,
                                   .no_sweeps = params.no_sweeps};
        solver->estimate.visits = 0;
        TRY(estimate_reserve(&solver->estimate, snapshot, err));
        if (solver->estimate.compact) {
            estimate_expand(&solver->estimate, solver->snapshot, solver->vector);
        }
        TRY(solve(solver, &run, params.damping, err));
        TRY(verify(&run, err));
        TRY(publish(solver, &run, err));
        solver->cut_short = run.cut_short;
        solver->swept = run.swept;
    }
    pagerank_assume_current(solver, snapshot);
    *out = shared_retain(solver->vector);
    return STATUS_OK;
}

bool pagerank_was_cut_short(const struct pagerank *solver) {
    return solver->cut_short;
}

bool pagerank_has_swept(const struct pagerank *solver) {
    return solver->swept;
}

enum status pagerank_compact(struct pagerank *solver, const struct control *control,
                             struct error *err) {
    struct estimate *estimate = &solver->estimate;
    if (solver->vector == NULL || solver->snapshot == NULL || estimate->compact) return STATUS_OK;
    if (!solver->tracking) {
        struct pagerank_run run = {
            .estimate = estimate, .snapshot = solver->snapshot, .control = control};
        estimate->damping = solver->vector->report.damping;
        estimate->seeds = solver->seeds;
        TRY(estimate_reserve(estimate, solver->snapshot, err));
        estimate_reset(estimate, solver->snapshot, solver->vector);
        TRY(measure(&run, err));
        solver->tracking = true;
    }
    return estimate_compact(estimate, solver->vector, err);
}

double pagerank_adjust_effort(double effort, bool cut_short, double seconds,
                              double wanted_seconds) {
    /* A refresh that finished early says nothing of what more effort would cost. */
    double factor = fmin(wanted_seconds / seconds, cut_short ? 1.5 : 1);
    return fmax(effort * fmax(factor, 0.5), MIN_EFFORT);
}

enum status pagerank_compute(const struct snapshot *snapshot, struct pagerank_params params,
                             const struct control *control, const struct rank_vector **out,
                             struct error *err) {
    struct pagerank *solver = pagerank_create(NULL);
    enum status st = pagerank_refresh(solver, snapshot, params, control, out, err);
    pagerank_destroy(solver);
    return st;
}
