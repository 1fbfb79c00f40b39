#include "core/rank/hits.h"

#include <math.h>

#include "core/rank/lanczos.h"

static const double TOLERANCE = 1e-12;
static const double CHECK_TOLERANCE = 1e-9;
static const double WORST_STEP = 1e-3; /* For a result that is served as not converged. */
static const double SMALLEST_SCORE = 1e-9;
enum { MAX_LANCZOS_STEPS = 600, MAX_POWER_STEPS = 5000, PIECE = 8192 };

struct hits_solver {
    struct base_set graph;
    const struct control *control;
    uint32_t count;
    double *authorities;
    double *hubs;
};

struct hits_product {
    const struct adjacency *rows;
    const double *weights; /* By edge; NULL for all ones. */
    const double *vector;
    double *out;
};

static double weighted_row(const struct hits_product *product, node_id node) {
    const struct adjacency *rows = product->rows;
    double sum = 0;
    for (uint64_t edge = rows->starts[node]; edge < rows->starts[node + 1]; edge++) {
        sum += product->weights[edge] * product->vector[rows->ids[edge]];
    }
    return sum;
}

static void multiply_rows(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct hits_product *product = context;
    for (node_id node = (node_id)begin; node < end; node++) {
        product->out[node] = product->weights ? weighted_row(product, node)
                                              : adjacency_gather(adjacency_row(product->rows, node),
                                                                 product->vector);
    }
}

static void find_hubs(const struct hits_solver *solver, const double *authorities) {
    struct hits_product product = {&solver->graph.following, NULL, authorities, solver->hubs};
    parallel_for(solver->control, solver->count, PIECE, multiply_rows, &product);
}

static void find_authorities(const struct hits_solver *solver, double *authorities) {
    struct hits_product product = {&solver->graph.followers, solver->graph.votes, solver->hubs,
                                   NULL};
    product.out = authorities;
    parallel_for(solver->control, solver->count, PIECE, multiply_rows, &product);
}

static void step(void *context, const double *authorities, double *next) {
    find_hubs(context, authorities);
    find_authorities(context, next);
}

static void start(struct hits_solver *solver) {
    for (uint32_t i = 0; i < solver->count; i++) solver->hubs[i] = 1;
    find_authorities(solver, solver->authorities);
    lanczos_normalise(solver->authorities, solver->count);
}

/* One step of the power method. Returns the L2 distance that it moved, or NaN if the vector was
 * not a unit vector that the matrix keeps alive. */
static double power_step(struct hits_solver *solver, double *next) {
    step(solver, solver->authorities, next);
    if (!(lanczos_normalise(next, solver->count) > 0)) return NAN;
    double squares = 0;
    for (uint32_t i = 0; i < solver->count; i++) {
        double change = next[i] - solver->authorities[i];
        squares += change * change;
        solver->authorities[i] = next[i];
    }
    return sqrt(squares);
}

static void drop_noise(double *scores, uint32_t count) {
    lanczos_normalise(scores, count);
    for (uint32_t i = 0; i < count; i++) scores[i] = scores[i] >= SMALLEST_SCORE ? scores[i] : 0;
}

static enum status solve(struct hits_solver *solver, struct scratch *memory, bool *converged,
                         struct error *err) {
    solver->count = solver->graph.followers.node_count;
    solver->authorities = SCRATCH_NEW(memory, double, solver->count);
    solver->hubs = SCRATCH_NEW(memory, double, solver->count);
    double *spare = SCRATCH_NEW(memory, double, solver->count);
    TRY(scratch_status(memory, err));
    *converged = true;
    if (solver->graph.followers.starts[solver->count] == 0) return STATUS_OK;

    /* Shared votes make the matrix asymmetric, which rules Lanczos out. */
    bool solved = false;
    if (solver->graph.votes == NULL) {
        struct lanczos_problem problem = {solver->count, step, solver, TOLERANCE,
                                          MAX_LANCZOS_STEPS};
        start(solver);
        TRY(lanczos_solve(&problem, solver->control, solver->authorities, converged, err));
        /* Lanczos only estimates its residual, so one real step checks it. */
        solved = power_step(solver, spare) <= (*converged ? CHECK_TOLERANCE : WORST_STEP);
    }
    if (!solved) {
        start(solver);
        double moved = INFINITY;
        for (int steps = 0; steps < MAX_POWER_STEPS && moved > TOLERANCE; steps++) {
            TRY(control_status(solver->control, err));
            moved = power_step(solver, spare);
        }
        TRY(control_status(solver->control, err));
        if (!(moved <= WORST_STEP)) {
            return error_set(err, STATUS_DIVERGED, "HITS did not converge: its last step was %g",
                             moved);
        }
        *converged = moved <= TOLERANCE;
    }
    find_hubs(solver, solver->authorities);
    drop_noise(solver->authorities, solver->count);
    drop_noise(solver->hubs, solver->count);
    return control_status(solver->control, err);
}

static enum status rank_both(const struct hits_solver *solver, const struct snapshot *snapshot,
                             bool converged, struct hits *out, struct error *err) {
    const node_id *nodes = solver->graph.nodes;
    struct hits hits = {0};
    TRY(ranking_of_scores(snapshot, solver->authorities, nodes, solver->count, &hits.authorities,
                          err));
    enum status st =
        ranking_of_scores(snapshot, solver->hubs, nodes, solver->count, &hits.hubs, err);
    if (st != STATUS_OK) {
        shared_release(hits.authorities);
        return st;
    }
    hits.authorities->converged = hits.hubs->converged = converged;
    *out = hits;
    return STATUS_OK;
}

static enum status pack_all(const struct snapshot *snapshot, const struct control *control,
                            struct scratch *memory, struct base_set *out, struct error *err) {
    TRY(adjacency_pack(snapshot, COLUMN_FOLLOWING, control, memory, &out->following, err));
    return adjacency_pack(snapshot, COLUMN_FOLLOWERS, control, memory, &out->followers, err);
}

enum status hits_compute(const struct snapshot *snapshot, const struct base_set_rules *focus,
                         const struct control *control, struct hits *out, struct error *err) {
    struct scratch memory = {0};
    struct hits_solver solver = {.control = control};
    bool converged = false;
    enum status st = focus ? base_set_build(snapshot, focus, control, &memory, &solver.graph, err)
                           : pack_all(snapshot, control, &memory, &solver.graph, err);
    if (st == STATUS_OK) st = solve(&solver, &memory, &converged, err);
    if (st == STATUS_OK) st = rank_both(&solver, snapshot, converged, out, err);
    scratch_release(&memory);
    return st;
}
