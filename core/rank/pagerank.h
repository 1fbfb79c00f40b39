/* PageRank, kept up to date at a cost that follows the change. The walk restarts uniformly, at all
 * accounts or at a set of seeds, and does the same at dead ends. docs/pagerank.md has the method.
 */
#pragma once

#include "core/base/control.h"
#include "core/rank/node_set.h"
#include "core/rank/rank_vector.h"

struct pagerank_params {
    double damping;   /* In (0, 1). */
    double tolerance; /* On the L1 error. */
    /* About the most edge visits that a refresh spends on pushes, after which it gives out the
     * vector with the bound that it reached. 0 for no limit. */
    double effort;
    /* Optional, with a limited effort: pushes also stop once this clock passes the deadline. */
    double (*clock)(void);
    double deadline;
    bool no_sweeps; /* A refresh that needs them fails with STATUS_BUSY. */
};

/* A first guess at the effort, for pagerank_adjust_effort() to correct. */
#define PAGERANK_FIRST_EFFORT 0x1p25

/* The effort for the next refresh to take `wanted_seconds`, given how the last one went. */
double pagerank_adjust_effort(double effort, bool cut_short, double seconds, double wanted_seconds);

/* Follows one graph. One thread at a time; 28 bytes an account, or 12 while compact, and while it
 * sweeps 64 more and 4 a follow. On a small dense graph it keeps those 4. */
struct pagerank;

/* `start` may be NULL. Otherwise the first refresh starts warm from it, whatever its damping and
 * however old it is. */
struct pagerank *pagerank_create(const struct rank_vector *start);
void pagerank_destroy(struct pagerank *solver);

/* Later refreshes restart only at these accounts, which must be active in their snapshot. The set
 * is retained. A change of seeds is as incremental as one of follows. */
void pagerank_set_seeds(struct pagerank *solver, const struct node_set *seeds);

/* Before the first refresh, says that `start` is the vector of this snapshot and the seeds set, so
 * that nothing is computed until the graph or the parameters change. */
void pagerank_assume_current(struct pagerank *solver, const struct snapshot *snapshot);

/* Gives a reference to the vector for `snapshot`: the same as last time, if no follow or account
 * has come or gone. The solver retains the snapshot until the next call. The error bound is within
 * the tolerance unless the effort ran out, or that is beyond double precision or the damping is so
 * near 1 that thousands of sweeps do not reach it. A vector that is not finite, or whose bound says
 * next to nothing, is never given out: that is a failure. After a failure the solver is still
 * usable. */
enum status pagerank_refresh(struct pagerank *solver, const struct snapshot *snapshot,
                             struct pagerank_params params, const struct control *control,
                             const struct rank_vector **out, struct error *err);

/* Whether the last refresh ran out of effort. The next goes on from there, even if the graph is the
 * same. A cold start, or a change to much of the graph, is never cut short. */
bool pagerank_was_cut_short(const struct pagerank *solver);

/* Whether the last refresh swept the whole graph. */
bool pagerank_has_swept(const struct pagerank *solver);

/* Readies the solver for a time without changes: it gives back most of its memory, and if it has
 * only been told that its vector is current, it first finds the residuals, in one pass. The next
 * change then costs O(V) more than usual, but no pass. After a failure the solver is still usable.
 */
enum status pagerank_compact(struct pagerank *solver, const struct control *control,
                             struct error *err);

/* Once, from cold. */
enum status pagerank_compute(const struct snapshot *snapshot, struct pagerank_params params,
                             const struct control *control, const struct rank_vector **out,
                             struct error *err);
