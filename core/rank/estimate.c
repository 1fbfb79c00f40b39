#include "core/rank/estimate.h"

#include <float.h>
#include <math.h>

#include "core/base/vector.h"

enum {
    PAGES_PER_PIECE = 16,
    FREE_VISITS = 1024, /* So that a change to a graph of a few follows is always corrected. */
    /* 32 MiB. On a larger graph pushes wait for the residuals, wherever the lists lie. */
    MAX_CACHED_FOLLOWS = 8 << 20,
    /* With more accounts, the packed copy would be a large part of a sparse graph's memory. */
    MAX_CACHED_NODES = 1 << 18,
};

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

static void clear_follow_cache(struct follow_cache *cache) {
    scratch_release(&cache->memory);
    *cache = (struct follow_cache){0};
}

bool estimate_cache_follows(struct estimate *estimate, const struct snapshot *snapshot,
                            const struct control *control) {
    struct follow_cache *cache = &estimate->follows;
    clear_follow_cache(cache);
    if (snapshot->follow_count > MAX_CACHED_FOLLOWS || snapshot->node_count > MAX_CACHED_NODES)
        return false;
    cache->outdated = SCRATCH_NEW(&cache->memory, bool, snapshot->node_count);
    struct error err;
    enum status st =
        adjacency_pack(snapshot, COLUMN_FOLLOWING, control, &cache->memory, &cache->packed, &err);
    if (st != STATUS_OK) clear_follow_cache(cache);
    return st == STATUS_OK;
}

void estimate_free(struct estimate *estimate) {
    clear_follow_cache(&estimate->follows);
    scratch_release(&estimate->memory);
    free(estimate->compact);
    *estimate = (struct estimate){0};
}

enum status estimate_compact(struct estimate *estimate, const struct rank_vector *vector,
                             struct error *err) {
    uint32_t count = (uint32_t)MIN((uint64_t)estimate->page_count * RANK_PAGE_NODES, NO_ID);
    float *residuals = malloc(count * sizeof *residuals);
    if (residuals == NULL) return error_set(err, STATUS_NO_MEMORY, "out of memory for PageRank");
    double lost = 0;
    for (node_id node = 0; node < count; node++) {
        residuals[node] = (float)estimate->residuals[node];
        double weight = rank_vector_score(vector, node) * estimate->total.weight;
        /* A weight is in its own residual, and less than once in all others. */
        lost += fabs(residuals[node] - estimate->residuals[node]) +
                2 * fabs(weight - estimate->weights[node]);
    }
    /* The margin covers the rounding of that sum, and a fused multiplication in it. */
    double margin = 1e-6 * lost + 2 * DBL_EPSILON * estimate->total.weight;
    struct estimate kept = {.damping = estimate->damping,
                            .base = estimate->base,
                            .seeds = estimate->seeds,
                            .total = estimate->total,
                            .drift = estimate->drift + lost + margin,
                            .compact = residuals,
                            .compact_count = count};
    estimate_free(estimate);
    *estimate = kept;
    return STATUS_OK;
}

void estimate_expand(struct estimate *estimate, const struct snapshot *snapshot,
                     const struct rank_vector *vector) {
    for (node_id node = 0; node < MIN(estimate->compact_count, snapshot->node_count); node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        estimate->yields[node] = estimate_yield(snapshot_following(snapshot, node).count);
        estimate->weights[node] = rank_vector_score(vector, node) * estimate->total.weight;
        estimate->residuals[node] = estimate->compact[node];
    }
    free(estimate->compact);
    estimate->compact = NULL;
    memset(estimate->changed, true, estimate->page_count);
    memset(estimate->touched, true, estimate->page_count);
    estimate_summarise(estimate);
}

void estimate_reset(struct estimate *estimate, const struct snapshot *snapshot,
                    const struct rank_vector *start) {
    estimate->base = 1;
    double kept = 0;       /* The weight that is not passed along follows. */
    uint32_t restarts = 0; /* Of those with a weight. */
    for (node_id node = 0; node < snapshot->node_count; node++) {
        bool active = snapshot_is_active(snapshot, node);
        uint32_t following = snapshot_following(snapshot, node).count;
        estimate->yields[node] = active ? estimate_yield(following) : 0;
        double base = estimate_base_at(estimate, node);
        double weight = start && active ? rank_vector_score(start, node) : base;
        estimate->weights[node] = weight;
        kept += weight * (following ? 1 - estimate->damping : 1);
        restarts += weight > 0 && base > 0;
    }
    /* Scaled so that the residuals sum to 0. Accounts that the start lacks begin at the base. */
    double scale = kept > 0 ? restarts / kept : 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        double weight = estimate->weights[node] * scale;
        estimate->weights[node] = weight > 0 ? weight : estimate_base_at(estimate, node);
    }
    clear_follow_cache(&estimate->follows);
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
    ID_LIST_FOREACH_BLOCK(block, followers) {
        inflow += adjacency_gather(block, shares);
        longest = MAX(longest, block.count);
    }
    *rounding += inflow * (0.125 * longest + 0.5 * id_list_block_count(followers) + 5);
    return inflow;
}

static void find_residuals(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct measurement *job = context;
    struct estimate *estimate = job->estimate;
    double rounding = 0;
    for (node_id node = (node_id)begin; node < end; node++) {
        id_list_prefetch(snapshot_followers(job->snapshot, node + ADJACENCY_PREFETCH_AHEAD));
        double base = estimate_base_at(estimate, node);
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

void estimate_centre(struct estimate *estimate, const struct snapshot *snapshot) {
    uint32_t restarts = estimate_restarts(estimate, snapshot);
    if (restarts == 0) return;
    double base = estimate->base - estimate->total.residual / restarts;
    double shift = base - estimate->base;
    if (estimate->seeds) {
        NODE_SET_FOREACH(node, estimate->seeds) estimate->residuals[node] += shift;
    } else {
        for (size_t node = 0; node < (size_t)estimate->page_count * RANK_PAGE_NODES; node++) {
            estimate->residuals[node] += estimate->yields[node] > 0 ? shift : 0;
        }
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

/* ‖r'‖₁ ≤ ‖r‖₁ + |Σr|, and the drift can add to both. The margins cover the rounding of
 * these two sums, and that of Σy and of the division by it. */
double estimate_error_bound(const struct estimate *estimate) {
    if (estimate->total.weight == 0) return 0;
    double norm = estimate->total.norm + fabs(estimate->total.residual) + 2 * estimate->drift;
    return estimate_error_of(estimate, norm) * (1 + 1e-8) + RANK_PAGE_NODES * DBL_EPSILON;
}

static node_id next_change(const struct snapshot *before, const struct snapshot *after,
                           node_id from) {
    unsigned columns = COLUMN_BIT(COLUMN_FOLLOWING) | COLUMN_BIT(COLUMN_ACCOUNTS);
    for (;; from++) {
        from = snapshot_next_change(before, after, columns, from);
        if (from == NO_ID) return NO_ID;
        struct id_list was = snapshot_following(before, from);
        struct id_list now = snapshot_following(after, from);
        if (!id_list_identical(was, now)) return from;
        if (snapshot_is_active(before, from) != snapshot_is_active(after, from)) return from;
    }
}

bool estimate_is_affected(const struct snapshot *before, const struct snapshot *after) {
    return after->changed_seq != before->changed_seq && next_change(before, after, 0) != NO_ID;
}

struct correction {
    struct estimate *estimate;
    const struct snapshot *after;
    double old_share; /* What the account passed along each follow before. */
    double moved;     /* The most by which ‖r‖₁ has grown. */
    uint64_t additions;
};

static void correct_target(void *context, node_id target, bool added) {
    struct correction *correction = context;
    struct estimate *estimate = correction->estimate;
    estimate->visits++;
    if (!snapshot_is_active(correction->after, target)) return;
    estimate->residuals[target] += added ? correction->old_share : -correction->old_share;
    estimate->touched[target / RANK_PAGE_NODES] = true;
}

/* First the new list is made to hold the old share, then all of it is moved to the new one. */
static void correct_account(struct correction *correction, const struct snapshot *before,
                            node_id node) {
    struct estimate *estimate = correction->estimate;
    struct id_list was = snapshot_following(before, node);
    struct id_list now = snapshot_following(correction->after, node);
    bool active = snapshot_is_active(correction->after, node);

    if (node < estimate->follows.packed.node_count) estimate->follows.outdated[node] = true;
    double old_share = was.count ? estimate->damping * estimate->weights[node] / was.count : 0;
    estimate->yields[node] = active ? estimate_yield(now.count) : 0;
    if (active != snapshot_is_active(before, node)) {
        /* A new account starts at its base, so its only residual is what its followers give. */
        estimate->weights[node] = active ? estimate_base_at(estimate, node) : 0;
        if (!active) estimate->residuals[node] = 0;
        estimate->changed[node / RANK_PAGE_NODES] = true;
    }
    double share = now.count ? estimate->damping * estimate->weights[node] / now.count : 0;
    correction->old_share = old_share;
    if (was.count) id_list_diff(was, now, correct_target, correction);
    if (share != old_share) estimate_spread(estimate, now, share - old_share, true);

    estimate->touched[node / RANK_PAGE_NODES] = true;
    correction->moved += old_share * (was.count + 2.0 * now.count) + share * now.count;
    correction->additions += 2;
}

/* After the accounts, so that a new seed is active and gets its base as a residual. */
static void correct_seeds(struct correction *correction, const struct node_set *seeds) {
    struct estimate *estimate = correction->estimate;
    for (uint32_t i = 0; i < MAX(seeds->word_count, estimate->seeds->word_count); i++) {
        uint64_t differing = node_set_word(seeds, i) ^ node_set_word(estimate->seeds, i);
        for (; differing; differing &= differing - 1) {
            node_id node = i * 64 + (node_id)__builtin_ctzll(differing);
            if (!snapshot_is_active(correction->after, node)) continue;
            estimate->residuals[node] +=
                node_set_has(seeds, node) ? estimate->base : -estimate->base;
            estimate->touched[node / RANK_PAGE_NODES] = true;
            correction->moved += estimate->base;
        }
    }
    correction->additions++;
    estimate->seeds = seeds;
}

bool estimate_apply_change(struct estimate *estimate, const struct snapshot *before,
                           const struct snapshot *after, const struct node_set *seeds,
                           uint64_t max_visits) {
    struct correction correction = {.estimate = estimate, .after = after};
    uint64_t limit = estimate->visits + max_visits + FREE_VISITS;
    for (node_id node = next_change(before, after, 0); node != NO_ID;
         node = next_change(before, after, node + 1)) {
        correct_account(&correction, before, node);
        if (estimate->visits > limit) return false;
    }
    if (seeds != estimate->seeds) correct_seeds(&correction, seeds);
    /* Adding along one list rounds distinct residuals, whose sizes sum to at most ‖r‖₁. */
    double largest_norm = estimate->total.norm + correction.moved;
    estimate->drift +=
        DBL_EPSILON * (2 * correction.moved + (double)correction.additions * largest_norm);
    estimate_summarise(estimate);
    return true;
}
