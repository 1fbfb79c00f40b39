/* Only the number of halvings is needed, so the radius is bracketed until both ends agree on it. By
 * Collatz and Wielandt, for x > 0 the radius is at most the largest (Ax)_i / x_i, and for any x >=
 * 0 it is at least the smallest such ratio among the positive x_i. The power method tightens both.
 * It is shifted, or it would cycle on a periodic graph, and accounts on no path between cycles are
 * peeled off first, which leaves nothing of an acyclic graph. */
#include "core/tr/beta_guard.h"

#include <math.h>

#include "core/rank/adjacency.h"

#define MAX_PRODUCT 0.5
#define ROUNDING 1e-9
#define SMALLEST_START 1e-20
#define SMALLEST_ENTRY 1e-280
enum {
    MAX_ITERATIONS = 200,
    TRIMS_PER_ITERATION = 3,
    PIECE = 1 << 14,
    ALWAYS_CHECK_BELOW = 100000, /* Follows. */
};

struct bracket {
    const struct snapshot *snapshot;
    double *x; /* 0 for a peeled account. */
    double *product;
    double *trimmed;
    uint32_t *degrees;
    node_id *queue;
};

void beta_guard_free(struct beta_guard *guard) {
    free(guard->vector);
    guard->vector = NULL;
    guard->vector_count = 0;
}

/* m new follows form a matrix of norm at most sqrt(m), so that is about the most they add. The
 * limit is half of what diverges, which leaves room to wait for a ten-thousandth of the graph. */
bool beta_guard_is_due(const struct beta_guard *guard, const struct snapshot *snapshot,
                       double beta) {
    if (guard->changes == 0) return false;
    uint64_t follows = snapshot->follow_count;
    if (follows < ALWAYS_CHECK_BELOW || guard->changes >= follows / 100) return true;
    return guard->changes >= follows / 10000 &&
           beta * (guard->radius_bound + sqrt((double)guard->changes)) > MAX_PRODUCT;
}

double beta_halved_for(double beta, double radius) {
    while (beta * radius > MAX_PRODUCT * (1 + ROUNDING)) beta /= 2;
    return beta;
}

/* Removes, again and again, the accounts whose list in `forward` has no one left in it. An account
 * that the other direction removed may still be counted, but is in no list of one that remains. */
static void peel(struct bracket *bracket, enum column_name forward, enum column_name backward) {
    const struct snapshot *snapshot = bracket->snapshot;
    uint32_t queued = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        bracket->degrees[node] = snapshot_list(snapshot, forward, node).count;
        if (bracket->degrees[node] == 0) bracket->queue[queued++] = node;
    }
    for (uint32_t at = 0; at < queued; at++) {
        bracket->x[bracket->queue[at]] = 0;
        ID_LIST_FOREACH(other, snapshot_list(snapshot, backward, bracket->queue[at])) {
            if (--bracket->degrees[other] == 0) bracket->queue[queued++] = other;
        }
    }
}

/* For loops that go up the accounts. */
static double row_times(const struct snapshot *snapshot, node_id node, const double *x) {
    id_list_prefetch(snapshot_following(snapshot, node + ADJACENCY_PREFETCH_AHEAD));
    double sum = 0;
    ID_LIST_FOREACH_BLOCK(block, snapshot_following(snapshot, node)) {
        sum += adjacency_gather(block, x);
    }
    return sum;
}

static void multiply(void *context, unsigned worker, size_t begin, size_t end) {
    (void)worker;
    const struct bracket *bracket = context;
    for (node_id node = (node_id)begin; node < end; node++) {
        if (bracket->x[node] == 0) continue;
        bracket->product[node] = row_times(bracket->snapshot, node, bracket->x);
    }
}

static double upper_bound(struct bracket *bracket, const struct control *control) {
    parallel_for(control, bracket->snapshot->node_count, PIECE, multiply, bracket);
    double largest = 0;
    for (node_id node = 0; node < bracket->snapshot->node_count; node++) {
        if (bracket->x[node] > 0) largest = MAX(largest, bracket->product[node] / bracket->x[node]);
    }
    return largest;
}

/* Whether x, less the accounts that fall short, shows the radius to be above `radius`. Leaving them
 * out is what finds a small dense part beside a large sparse one. */
static bool exceeds(struct bracket *bracket, double radius) {
    uint32_t count = bracket->snapshot->node_count;
    double *z = bracket->trimmed;
    for (node_id node = 0; node < count; node++) {
        z[node] = bracket->product[node] > radius * bracket->x[node] ? bracket->x[node] : 0;
    }
    for (unsigned trim = 0; trim < TRIMS_PER_ITERATION; trim++) {
        uint32_t held = 0;
        uint32_t failed = 0;
        for (node_id node = 0; node < count; node++) {
            if (z[node] == 0) continue;
            bool holds = row_times(bracket->snapshot, node, z) > radius * z[node];
            if (!holds) z[node] = 0;
            *(holds ? &held : &failed) += 1;
        }
        if (failed == 0 || failed > held) return failed == 0 && held > 0;
    }
    return false;
}

static void iterate(struct bracket *bracket) {
    uint32_t count = bracket->snapshot->node_count;
    double before = 0;
    double after = 0;
    for (node_id node = 0; node < count; node++) {
        before += bracket->x[node];
        after += bracket->product[node];
    }
    double shift = after / before / 4;
    for (node_id node = 0; node < count; node++) {
        if (bracket->x[node] == 0) continue;
        double next =
            (bracket->product[node] + shift * bracket->x[node]) / (after + shift * before);
        bracket->x[node] = MAX(next, SMALLEST_ENTRY);
    }
}

/* If the ends never agree, the upper one stands: too small a beta is safe. */
static double narrow(struct bracket *bracket, double wanted, const struct control *control) {
    double upper = INFINITY;
    for (unsigned i = 0; i < MAX_ITERATIONS && !control_cancelled(control); i++) {
        double bound = upper_bound(bracket, control);
        upper = MIN(upper, bound);
        double beta = beta_halved_for(wanted, upper);
        if (beta == wanted || exceeds(bracket, MAX_PRODUCT * (1 + ROUNDING) / (2 * beta))) break;
        iterate(bracket);
    }
    return upper;
}

static void start_from(struct bracket *bracket, const struct beta_guard *guard) {
    uint32_t count = bracket->snapshot->node_count;
    for (node_id node = 0; node < count; node++) {
        double known = node < guard->vector_count ? guard->vector[node] : 0;
        bracket->x[node] = known > 0 ? MAX(known, SMALLEST_START) : 1.0 / count;
    }
    peel(bracket, COLUMN_FOLLOWING, COLUMN_FOLLOWERS);
    peel(bracket, COLUMN_FOLLOWERS, COLUMN_FOLLOWING);
}

static enum status bracket_radius(struct beta_guard *guard, const struct snapshot *snapshot,
                                  double wanted, const struct control *control, struct error *err) {
    uint32_t count = snapshot->node_count;
    struct scratch scratch = {0};
    struct bracket bracket = {.snapshot = snapshot,
                              .x = SCRATCH_NEW(&scratch, double, count),
                              .product = SCRATCH_NEW(&scratch, double, count),
                              .trimmed = SCRATCH_NEW(&scratch, double, count),
                              .degrees = SCRATCH_NEW(&scratch, uint32_t, count),
                              .queue = SCRATCH_NEW(&scratch, node_id, count)};
    enum status st = scratch_status(&scratch, err);
    if (st == STATUS_OK) {
        start_from(&bracket, guard);
        double upper = narrow(&bracket, wanted, control);
        st = control_status(control, err);
        if (st == STATUS_OK) guard->radius_bound = upper;
        guard->vector = mem_resize(guard->vector, count, sizeof *guard->vector);
        guard->vector_count = count;
        for (node_id node = 0; node < count; node++) guard->vector[node] = (float)bracket.x[node];
    }
    scratch_release(&scratch);
    return st;
}

/* The radius is at most the largest row sum, and at most the largest column sum. */
static double longest_list_bound(const struct snapshot *snapshot) {
    uint32_t following = 0;
    uint32_t followers = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        following = MAX(following, snapshot_following(snapshot, node).count);
        followers = MAX(followers, snapshot_followers(snapshot, node).count);
    }
    return MIN(following, followers);
}

enum status beta_guard_check(struct beta_guard *guard, const struct snapshot *snapshot,
                             double wanted, const struct control *control, double *out,
                             struct error *err) {
    double bound = sqrt((double)snapshot->follow_count); /* The Frobenius norm. */
    if (beta_halved_for(wanted, bound) != wanted) bound = longest_list_bound(snapshot);
    if (beta_halved_for(wanted, bound) == wanted) {
        guard->radius_bound = bound;
        beta_guard_free(guard);
    } else {
        TRY(bracket_radius(guard, snapshot, wanted, control, err));
    }
    guard->changes = 0;
    *out = beta_halved_for(wanted, guard->radius_bound);
    return STATUS_OK;
}
