/* The working state of PageRank, private to core/rank. The scores are y / Σy, where
 *
 *     y = base·s + d·Pᵀy        (P's rows for dead ends are zero, and any base > 0 will do),
 *
 * and s is 1 for the accounts at which the walk restarts and 0 for the rest. An estimate holds some
 * y and its residual r = base·s + d·Pᵀy − y. Let r' = r − s·Σr / Σs. One step of the power method
 * would move the scores by r' / Σy, and each later step moves them at most d times as far as the
 * one before, so their L1 error is at most ‖r'‖₁ / ((1 − d)·Σy). */
#pragma once

#include "core/rank/adjacency.h"
#include "core/rank/node_set.h"
#include "core/rank/rank_vector.h"

struct estimate_sums {
    double weight;   /* Σy */
    double residual; /* Σr */
    double norm;     /* Σ|r| */
    double urgency;  /* The largest |r|·yield. */
};

/* A packed copy of the follows that lasts from one refresh to the next. Pushes read whole lists in
 * order of account, and would mostly wait for a snapshot's scattered ones. */
struct follow_cache {
    struct adjacency packed;
    bool *outdated; /* By node, up to packed.node_count. */
    struct scratch memory;
};

struct estimate {
    double damping;
    double base;
    const struct node_set *seeds; /* Where the walk restarts; NULL for every account. Borrowed. */
    /* By node, for whole pages. All three are 0 for a node that is not an active account. */
    double *weights;
    double *residuals;
    float *yields; /* 1 over the cost of pushing the node. */
    /* By page. Totals are added up afresh from these, so that they gather no error over time. */
    struct estimate_sums *sums;
    bool *touched; /* Its sums are out of date. */
    bool *changed; /* Its weights differ from those last published. */
    uint32_t page_count;
    uint32_t page_capacity;
    struct estimate_sums total; /* As of the last estimate_summarise(). */
    double drift;    /* Bounds the L1 distance that rounding has put between `residuals` and r. */
    uint64_t visits; /* Of edges, for the caller to read and reset. */
    float *compact;  /* If set, the residuals, and there are no other arrays. */
    uint32_t compact_count;
    struct follow_cache follows;
    struct scratch memory;
};

/* A push costs about as much as this many edge visits before it visits any. */
enum { ESTIMATE_PUSH_OVERHEAD = 4 };

static inline float estimate_yield(uint32_t following) {
    return 1 / ((float)following + ESTIMATE_PUSH_OVERHEAD);
}

/* The node's element of base·s. */
static inline double estimate_base_at(const struct estimate *estimate, node_id node) {
    bool restarts =
        estimate->seeds ? node_set_has(estimate->seeds, node) : estimate->yields[node] > 0;
    return restarts ? estimate->base : 0;
}

/* Σs */
static inline uint32_t estimate_restarts(const struct estimate *estimate,
                                         const struct snapshot *snapshot) {
    return estimate->seeds ? estimate->seeds->count : snapshot->account_count;
}

/* Adds `amount` to the residual of each member. Unless it is to `touch` their pages, it leaves that
 * to the caller. Members differ, so four are read before any is written, and no read waits for a
 * write. */
static inline void estimate_spread_block(struct estimate *estimate, struct id_block block,
                                         double amount, bool touch) {
    double *residuals = estimate->residuals;
    const node_id *at = block.ids;
    for (; block.ids + block.count - at >= 4; at += 4) {
        node_id ids[4] = {at[0], at[1], at[2], at[3]};
        double old[4] = {residuals[ids[0]], residuals[ids[1]], residuals[ids[2]],
                         residuals[ids[3]]};
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) residuals[ids[i]] = old[i] + amount;
    }
    for (; at < block.ids + block.count; at++) residuals[*at] += amount;
    bool *touched = estimate->touched;
    for (uint32_t i = 0; touch && i < block.count; i++)
        touched[block.ids[i] / RANK_PAGE_NODES] = true;
}

/* Forced inline, because the compiler is put off by the room for a decoded block. */
__attribute__((always_inline)) static inline void
estimate_spread(struct estimate *estimate, struct id_list list, double amount, bool touch) {
    ID_LIST_FOREACH_BLOCK(block, list) estimate_spread_block(estimate, block, amount, touch);
    estimate->visits += list.count;
}

/* Start from {0}. Makes room for the snapshot's nodes. */
enum status estimate_reserve(struct estimate *estimate, const struct snapshot *snapshot,
                             struct error *err);
void estimate_free(struct estimate *estimate);

/* Keeps only the residuals, in single precision, given the vector published from the weights.
 * What that and reading the weights back lose goes into the drift. Time O(V). */
enum status estimate_compact(struct estimate *estimate, const struct rank_vector *vector,
                             struct error *err);
/* Undoes that, after estimate_reserve(), given the same vector and its snapshot. Time O(V). */
void estimate_expand(struct estimate *estimate, const struct snapshot *snapshot,
                     const struct rank_vector *vector);

/* Takes the weights from `start`, or from s if it is NULL. The residuals are then unknown until
 * estimate_measure(). Time O(V). */
void estimate_reset(struct estimate *estimate, const struct snapshot *snapshot,
                    const struct rank_vector *start);

/* Computes the residuals from the weights, which also clears the drift. Time O(V + E). */
enum status estimate_measure(struct estimate *estimate, const struct snapshot *snapshot,
                             const struct control *control, struct error *err);

/* Whether any follow, or any active account, may have come or gone. */
bool estimate_is_affected(const struct snapshot *before, const struct snapshot *after);

/* Carries the estimate to the next snapshot and its seeds, by correcting the residuals where they
 * changed. Time: the follows of the accounts whose follows changed. If that passes `max_visits`
 * it returns false, and the estimate must be reset. */
bool estimate_apply_change(struct estimate *estimate, const struct snapshot *before,
                           const struct snapshot *after, const struct node_set *seeds,
                           uint64_t max_visits);

/* Packs the follows. Returns false if the graph is too large or too sparse to gain by it, or memory
 * is short. */
bool estimate_cache_follows(struct estimate *estimate, const struct snapshot *snapshot,
                            const struct control *control);

/* Brings `total` up to date. Time O(pages), plus the nodes of those touched. */
void estimate_summarise(struct estimate *estimate);

/* Moves the residuals' sum into the base, which changes no score. Time O(V). */
void estimate_centre(struct estimate *estimate, const struct snapshot *snapshot);

/* The L1 error that a residual of this norm can cause, and the bound on the present error. Both
 * are NaN if any weight is not finite. */
double estimate_error_of(const struct estimate *estimate, double norm);
double estimate_error_bound(const struct estimate *estimate);
