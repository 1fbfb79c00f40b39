#include "core/rank/estimate.h"

#include <float.h>
#include <math.h>

#include "core/base/vector.h"

enum { PAGES_PER_PIECE = 16 };

static void *moved(struct scratch *memory, const void *old, size_t old_pages, size_t pages,
                   size_t page_bytes) {
    void *array = scratch_array(memory, pages, page_bytes);
    if (array && old_pages) memcpy(array, old, old_pages * page_bytes);
    return array;
}

static enum status grow(struct estimate *estimate, uint32_t pages, struct error *err) {
    struct estimate next = *estimate;
    struct scratch memory = {0};
    size_t old = estimate->page_count;
    next.weights = moved(&memory, next.weights, old, pages, RANK_PAGE_NODES * sizeof(double));
    next.residuals = moved(&memory, next.residuals, old, pages, RANK_PAGE_NODES * sizeof(double));
    next.yields = moved(&memory, next.yields, old, pages, RANK_PAGE_NODES * sizeof(float));
    next.sums = moved(&memory, next.sums, old, pages, sizeof *next.sums);
    next.touched = moved(&memory, next.touched, old, pages, sizeof(bool));
    next.changed = moved(&memory, next.changed, old, pages, sizeof(bool));
    enum status st = scratch_status(&memory, err);
    scratch_release(st == STATUS_OK ? &estimate->memory : &memory);
    if (st != STATUS_OK) return st;
    next.memory = memory;
    next.page_capacity = pages;
    *estimate = next;
    return STATUS_OK;
}

enum status estimate_reserve(struct estimate *estimate, const struct snapshot *snapshot,
                             struct error *err) {
    uint32_t pages = snapshot->node_count / RANK_PAGE_NODES + 1;
    if (pages > estimate->page_capacity) TRY(grow(estimate, pages + pages / 4, err));
    estimate->page_count = MAX(estimate->page_count, pages);
    return STATUS_OK;
}

void estimate_free(struct estimate *estimate) {
    follow_cache_clear(&estimate->follows);
    scratch_release(&estimate->memory);
    *estimate = (struct estimate){0};
}

/* The base for which the residuals of these weights sum to 0, or 0 if there are none. */
static double balanced_base(const struct estimate *estimate, const struct snapshot *snapshot) {
    double kept = 0;
    uint32_t count = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        bool passes_on = snapshot_following(snapshot, node).count > 0;
        kept += estimate->weights[node] * (passes_on ? 1 - estimate->damping : 1);
        count += estimate->weights[node] > 0;
    }
    return count ? kept / count : 0;
}

void estimate_reset(struct estimate *estimate, const struct snapshot *snapshot,
                    const struct rank_vector *start) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        bool active = snapshot_is_active(snapshot, node);
        double weight = start ? rank_vector_score(start, node) : 1;
        estimate->weights[node] = active ? weight : 0;
        estimate->yields[node] =
            active ? estimate_yield(snapshot_following(snapshot, node).count) : 0;
    }
    double base = balanced_base(estimate, snapshot);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        double *weight = &estimate->weights[node];
        if (estimate->yields[node] > 0) *weight = *weight > 0 ? *weight / base : 1;
    }
    estimate->base = 1;
    follow_cache_clear(&estimate->follows);
    memset(estimate->changed, true, estimate->page_count);
}

struct measurement {
    struct estimate *estimate;
    const struct snapshot *snapshot;
    double *shares;   /* What each account passes to each that it follows. */
    double *rounding; /* By piece: bounds its rounding error, in units of DBL_EPSILON. */
};

static void find_shares(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct measurement *job = context;
    for (node_id node = (node_id)begin; node < end; node++) {
        uint32_t following = snapshot_following(job->snapshot, node).count;
        job->shares[node] =
            job->estimate->damping * job->estimate->weights[node] / MAX(following, 1);
    }
}

/* A sum of positive terms is off by at most its size, times the unit roundoff, times the most
 * additions that any term goes through. */
static double inflow_of(struct id_list followers, const double *shares, double *rounding) {
    double inflow = 0;
    uint32_t longest = 0;
    for (uint32_t i = 0; i < followers.span_count; i++) {
        struct id_span span = id_list_span(followers, i);
        inflow += adjacency_gather(span, shares);
        longest = MAX(longest, span.count);
    }
    *rounding += inflow * (0.125 * longest + 0.5 * followers.span_count + 5);
    return inflow;
}

static void find_residuals(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct measurement *job = context;
    struct estimate *estimate = job->estimate;
    double rounding = 0;
    for (node_id node = (node_id)begin; node < end; node++) {
        adjacency_prefetch(snapshot_followers(job->snapshot, node + ADJACENCY_PREFETCH_AHEAD));
        double base = estimate->yields[node] > 0 ? estimate->base : 0;
        double inflow = inflow_of(snapshot_followers(job->snapshot, node), job->shares, &rounding);
        estimate->residuals[node] = base + inflow - estimate->weights[node];
        rounding += base + estimate->weights[node];
    }
    job->rounding[begin / (PAGES_PER_PIECE * RANK_PAGE_NODES)] = rounding;
}

enum status estimate_measure(struct estimate *estimate, const struct snapshot *snapshot,
                             const struct control *control, struct error *err) {
    size_t grain = PAGES_PER_PIECE * RANK_PAGE_NODES;
    size_t pieces = snapshot->node_count / grain + 1;
    struct scratch memory = {0};
    struct measurement job = {estimate, snapshot,
                              SCRATCH_NEW(&memory, double, snapshot->node_count),
                              SCRATCH_NEW(&memory, double, pieces)};
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) {
        parallel_for(control, snapshot->node_count, grain, find_shares, &job);
        parallel_for(control, snapshot->node_count, grain, find_residuals, &job);
        estimate->visits += snapshot->follow_count;
        estimate->drift = 0;
        for (size_t i = 0; i < pieces; i++) estimate->drift += DBL_EPSILON * job.rounding[i];
        memset(estimate->touched, true, estimate->page_count);
        estimate_summarise(estimate);
        st = control_status(control, err);
    }
    scratch_release(&memory);
    return st;
}

/* Several of each sum, which the compiler keeps in vector registers. */
WIDEST_VECTORS static struct estimate_sums sum_page(const struct estimate *estimate,
                                                    uint32_t page) {
    enum { LANES = 8 };
    size_t first = (size_t)page * RANK_PAGE_NODES;
    double weight[LANES] = {0};
    double residual[LANES] = {0};
    double norm[LANES] = {0};
    double urgency[LANES] = {0};
    for (size_t row = first; row < first + RANK_PAGE_NODES; row += LANES) {
        for (size_t i = 0; i < LANES; i++) {
            double size = fabs(estimate->residuals[row + i]);
            weight[i] += estimate->weights[row + i];
            residual[i] += estimate->residuals[row + i];
            norm[i] += size;
            urgency[i] = MAX(urgency[i], size * estimate->yields[row + i]);
        }
    }
    struct estimate_sums sums = {0};
    for (size_t i = 0; i < LANES; i++) {
        sums = (struct estimate_sums){sums.weight + weight[i], sums.residual + residual[i],
                                      sums.norm + norm[i], MAX(sums.urgency, urgency[i])};
    }
    return sums;
}

void estimate_summarise(struct estimate *estimate) {
    struct estimate_sums total = {0};
    long double weight = 0; /* It scales every score, so its rounding counts in full. */
    for (uint32_t page = 0; page < estimate->page_count; page++) {
        if (estimate->touched[page]) estimate->sums[page] = sum_page(estimate, page);
        estimate->touched[page] = false;
        weight += estimate->sums[page].weight;
        total.residual += estimate->sums[page].residual;
        total.norm += estimate->sums[page].norm;
        total.urgency = MAX(total.urgency, estimate->sums[page].urgency);
    }
    total.weight = (double)weight;
    estimate->total = total;
}

void estimate_centre(struct estimate *estimate, uint32_t account_count) {
    if (account_count == 0) return;
    double base = estimate->base - estimate->total.residual / account_count;
    double shift = base - estimate->base;
    for (size_t node = 0; node < (size_t)estimate->page_count * RANK_PAGE_NODES; node++) {
        estimate->residuals[node] += estimate->yields[node] > 0 ? shift : 0;
    }
    estimate->base = base;
    estimate->drift += 2 * DBL_EPSILON * estimate->total.norm;
    memset(estimate->touched, true, estimate->page_count);
    estimate_summarise(estimate);
}

double estimate_error_of(const struct estimate *estimate, double norm) {
    if (estimate->total.weight == 0) return 0;
    return norm / ((1 - estimate->damping) * estimate->total.weight);
}

/* ‖r − mean r‖₁ ≤ ‖r‖₁ + |Σr|, and the drift can add to both. The margins cover the rounding of
 * these two sums, and that of Σy and of the division by it. */
double estimate_error_bound(const struct estimate *estimate) {
    if (estimate->total.weight == 0) return 0;
    double norm = estimate->total.norm + fabs(estimate->total.residual) + 2 * estimate->drift;
    return estimate_error_of(estimate, norm) * (1 + 1e-8) + RANK_PAGE_NODES * DBL_EPSILON;
}
