#include "core/rank/push.h"

#include <float.h>
#include <math.h>

#include "core/base/rng.h"
#include "core/base/vector.h"

/* Much of what an account passes on comes back through mutual follows, so pushing more than its
 * residual (over-relaxation) saves two fifths of the work. It can diverge in two ways. Along a
 * chain each push would enlarge the next within one round, so the extra is capped by the largest
 * residual at the round's start. Round a one-way cycle the error grows from round to round, so
 * after a few rounds that enlarge ‖r‖₁ the pushes are plain, and those always shrink it. */
static const double OVERSHOOT = 0.25;
enum { MAX_SETBACKS = 3 };

/* Each round's threshold against the last: nearer 1 is greedier, but needs more rounds. */
static const double THRESHOLD_FALL = 0.3;

/* With a limited effort. */
enum { WIDE_ROUNDS = 2, FAR_FROM_TOLERANCE = 100, PAGES_PER_CLOCK_READ = 64 };
static const double MAX_ROUND_PASSES = 0.25;

struct push_round {
    struct estimate *estimate;
    const struct snapshot *snapshot;
    double threshold;
    double overshoot;
    double urgency; /* The largest |r|·yield when the round began. */
    bool widespread;
    double weight; /* The sum of the pushed accounts' weights, */
    double moved;  /* and of the pushes' sizes. */
    uint64_t pushes;
    uint64_t uncached;
};

__attribute__((always_inline)) static inline void
push_account(struct push_round *round, node_id node, struct id_list following) {
    struct estimate *estimate = round->estimate;
    double weight = estimate->weights[node];
    double step = estimate->residuals[node];
    if (following.count) {
        double cap = round->urgency * ((double)following.count + ESTIMATE_PUSH_OVERHEAD);
        step += round->overshoot * MAX(-cap, MIN(step, cap));
    }
    /* No exact weight is below its base. */
    step = MAX(step, estimate_base_at(estimate, node) / 2 - weight);
    estimate->weights[node] = weight + step;
    estimate->residuals[node] -= step;
    estimate_spread(estimate, following, estimate->damping * step / MAX(following.count, 1),
                    !round->widespread);
    round->weight += weight;
    round->moved += fabs(step);
}

/* As bits first: the compiler can vectorise that, and it leaves no branch to mispredict. */
WIDEST_VECTORS static uint32_t choose(const struct push_round *round, uint32_t page,
                                      node_id *chosen) {
    const double *residuals = round->estimate->residuals;
    const float *yields = round->estimate->yields;
    double threshold = round->threshold;
    uint32_t count = 0;
    for (size_t first = (size_t)page * RANK_PAGE_NODES, end = first + RANK_PAGE_NODES; first < end;
         first += 64) {
        uint64_t bits = 0;
        for (uint64_t i = 0; i < 64; i++) {
            bits |= (uint64_t)(fabs(residuals[first + i]) * yields[first + i] >= threshold) << i;
        }
        for (; bits; bits &= bits - 1) chosen[count++] = (node_id)first + __builtin_ctzll(bits);
    }
    return count;
}

static struct id_list follows_of(struct push_round *round, node_id node) {
    const struct follow_cache *cache = &round->estimate->follows;
    if (node < cache->packed.node_count && !cache->outdated[node]) {
        struct id_block row = adjacency_row(&cache->packed, node);
        return id_list_of(row.ids, row.count);
    }
    struct id_list following = snapshot_following(round->snapshot, node);
    round->uncached += following.count;
    return following;
}

/* Pushing mostly waits for memory, so it finds all the lists first and fetches each ahead. */
static void push_page(struct push_round *round, uint32_t page) {
    struct estimate *estimate = round->estimate;
    node_id chosen[RANK_PAGE_NODES];
    struct id_list lists[RANK_PAGE_NODES];
    uint32_t count = choose(round, page, chosen);
    if (count == 0) return;
    for (uint32_t i = 0; i < count; i++) lists[i] = follows_of(round, chosen[i]);
    for (uint32_t i = 0, fetched = 0; i < count; i++) {
        for (; fetched < MIN(i + ADJACENCY_PREFETCH_AHEAD, count); fetched++) {
            id_list_prefetch(lists[fetched]);
        }
        push_account(round, chosen[i], lists[i]);
    }
    round->pushes += count;
    estimate->touched[page] = true;
    estimate->changed[page] = true;
}

double push_pass_cost(const struct snapshot *snapshot) {
    return (double)snapshot->follow_count +
           (double)ESTIMATE_PUSH_OVERHEAD * snapshot->account_count;
}

/* Falls from the most urgent residual towards the average one, and always admits the former. */
static double next_threshold(const struct pusher *pusher) {
    struct estimate_sums total = pusher->estimate->total;
    double last = pusher->threshold > 0 ? fmin(pusher->threshold, total.urgency) : total.urgency;
    double average = total.norm / push_pass_cost(pusher->snapshot);
    return fmax(fmax(THRESHOLD_FALL * last, fmin(average, total.urgency / 2)), DBL_MIN);
}

static bool is_late(const struct pusher *pusher) {
    return pusher->clock && pusher->clock() > pusher->deadline;
}

static void run_round(struct pusher *pusher, double threshold) {
    struct estimate *estimate = pusher->estimate;
    struct push_round round = {.estimate = estimate,
                               .snapshot = pusher->snapshot,
                               .threshold = pusher->threshold = threshold,
                               .widespread = pusher->widespread,
                               .overshoot = pusher->setbacks < MAX_SETBACKS ? OVERSHOOT : 0,
                               .urgency = estimate->total.urgency};
    uint64_t visits = estimate->visits;
    double norm = estimate->total.norm;
    for (uint32_t page = 0; page < estimate->page_count; page++) {
        if (page % PAGES_PER_CLOCK_READ == PAGES_PER_CLOCK_READ - 1 && is_late(pusher)) break;
        if (round.widespread || estimate->touched[page] ||
            estimate->sums[page].urgency >= round.threshold) {
            push_page(&round, page);
        }
    }
    if (round.widespread) memset(estimate->touched, true, estimate->page_count);
    pusher->widespread = estimate->visits - visits > pusher->snapshot->node_count / 2;
    /* A push rounds one weight, and distinct residuals whose sizes sum to at most ‖r‖₁. */
    double largest_norm = norm + 2 * round.moved;
    estimate->drift +=
        DBL_EPSILON * (round.weight + 3 * round.moved + (double)round.pushes * largest_norm);
    estimate_summarise(estimate);
    pusher->uncached += round.uncached;
    pusher->setbacks += estimate->total.norm > norm;
    pusher->spent += (double)(estimate->visits - visits + ESTIMATE_PUSH_OVERHEAD * round.pushes +
                              estimate->page_count);
}

/* Residuals of both signs cancel as they spread, but their sum only fades. Centring takes time
 * O(V), so it waits until as much has been spent. */
static bool worth_centring(const struct pusher *pusher) {
    struct estimate_sums total = pusher->estimate->total;
    return fabs(total.residual) > 0.2 * total.norm && pusher->spent > pusher->snapshot->node_count;
}

/* Only once the refresh has read as much as that takes, so a small change never pays for it. */
static void cache_follows_if_due(struct pusher *pusher, const struct control *control) {
    uint64_t follows = pusher->snapshot->follow_count;
    if (pusher->uncached <= follows) return;
    pusher->uncached = 0;
    if (estimate_cache_follows(pusher->estimate, pusher->snapshot, control)) {
        pusher->estimate->visits += follows;
    }
}

bool push_until(struct pusher *pusher, double tolerance, double passes,
                const struct control *control) {
    struct estimate *estimate = pusher->estimate;
    while (!(estimate_error_bound(estimate) <= tolerance)) {
        if (!isfinite(estimate_error_bound(estimate))) return false;
        if (pusher->spent > passes * push_pass_cost(pusher->snapshot)) return false;
        if (control_cancelled(control)) return false;
        cache_follows_if_due(pusher, control);
        run_round(pusher, next_threshold(pusher));
        if (worth_centring(pusher)) estimate_centre(estimate, pusher->snapshot);
    }
    return true;
}

/* The lowest threshold at which a round costs at most about `allowance`, from a sample of accounts.
 * Positive floats order as their bits do, so the leading bits index a histogram of costs. */
static double affordable_threshold(const struct pusher *pusher, double allowance) {
    enum { SAMPLE = 8192, SHIFT = 20, BINS = 1 << (31 - SHIFT) };
    const struct estimate *estimate = pusher->estimate;
    uint32_t stride = pusher->snapshot->node_count / SAMPLE + 1;
    float costs[BINS] = {0};
    for (uint64_t first = 0; first < pusher->snapshot->node_count; first += stride) {
        uint64_t node = first + rng_mix(first + estimate->visits) % stride;
        if (node >= pusher->snapshot->node_count || estimate->yields[node] == 0) continue;
        float urgency = fabsf((float)estimate->residuals[node]) * estimate->yields[node];
        uint32_t bits = 0;
        memcpy(&bits, &urgency, sizeof bits);
        costs[bits >> SHIFT] += (float)stride / estimate->yields[node];
    }
    uint32_t bin = BINS;
    while (bin > 0 && (allowance -= costs[bin - 1]) > 0) bin--;
    uint32_t bits = bin << SHIFT;
    float threshold = 0;
    memcpy(&threshold, &bits, sizeof threshold);
    return fmax(fmin(threshold, estimate->total.urgency * (1 - FLT_EPSILON)), DBL_MIN);
}

bool push_within(struct pusher *pusher, double tolerance, double effort,
                 const struct control *control) {
    struct estimate *estimate = pusher->estimate;
    const struct snapshot *snapshot = pusher->snapshot;
    /* Whatever else it costs, a wide round reads every residual. So thresholds fall step by step
     * only when that may reach the tolerance. */
    bool far = estimate_error_bound(estimate) > FAR_FROM_TOLERANCE * tolerance;
    double share = fmin(effort / WIDE_ROUNDS, MAX_ROUND_PASSES * push_pass_cost(snapshot));
    while (!(estimate_error_bound(estimate) <= tolerance)) {
        double left = effort - pusher->spent;
        if (!isfinite(estimate_error_bound(estimate)) || control_cancelled(control)) return false;
        if (left < share / 2 || is_late(pusher)) return false;
        double threshold = next_threshold(pusher);
        if (far || pusher->spent > share / 16) {
            double affordable = affordable_threshold(pusher, fmin(share, left));
            threshold = far ? affordable : fmax(threshold, affordable);
        }
        double spent = pusher->spent;
        run_round(pusher, threshold);
        /* Summing the pages that it touched. */
        pusher->spent += fmin((pusher->spent - spent) * RANK_PAGE_NODES, snapshot->node_count) / 2;
        if (worth_centring(pusher)) estimate_centre(estimate, snapshot);
    }
    return true;
}
