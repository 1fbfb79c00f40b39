#include "core/rank/estimate_change.h"

#include <float.h>
#include <math.h>

/* So that a graph of a few follows never gives up. */
enum { FREE_VISITS = 1024 };

static node_id next_change(const struct snapshot *before, const struct snapshot *after,
                           node_id from) {
    unsigned columns = COLUMN_BIT(COLUMN_FOLLOWING) | COLUMN_BIT(COLUMN_ACCOUNTS);
    for (;; from++) {
        from = snapshot_next_change(before, after, columns, from);
        if (from == NO_ID) return NO_ID;
        struct id_list was = snapshot_following(before, from);
        struct id_list now = snapshot_following(after, from);
        if (was.data != now.data || was.count != now.count) return from;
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

/* A newcomer starts at the base, which leaves it no residual but what its followers give. */
static void set_active(struct estimate *estimate, node_id node, bool active) {
    estimate->weights[node] = active ? estimate->base : 0;
    if (!active) estimate->residuals[node] = 0;
    estimate->changed[node / RANK_PAGE_NODES] = true;
}

/* First the new list is made to hold the old share, then all of it is moved to the new one. */
static void correct_account(struct correction *correction, const struct snapshot *before,
                            node_id node) {
    struct estimate *estimate = correction->estimate;
    struct id_list was = snapshot_following(before, node);
    struct id_list now = snapshot_following(correction->after, node);
    bool active = snapshot_is_active(correction->after, node);

    follow_cache_forget(&estimate->follows, node);
    double old_share = was.count ? estimate->damping * estimate->weights[node] / was.count : 0;
    if (active != snapshot_is_active(before, node)) set_active(estimate, node, active);
    double share = now.count ? estimate->damping * estimate->weights[node] / now.count : 0;
    correction->old_share = old_share;
    if (was.count) id_list_diff(was, now, correct_target, correction);
    if (share != old_share) {
        estimate_spread(estimate, now, share - old_share);
        estimate_touch(estimate, now);
    }

    estimate->yields[node] = active ? estimate_yield(now.count) : 0;
    estimate->touched[node / RANK_PAGE_NODES] = true;
    correction->moved += old_share * (was.count + 2.0 * now.count) + share * now.count;
    correction->additions += 2;
}

bool estimate_apply_change(struct estimate *estimate, const struct snapshot *before,
                           const struct snapshot *after) {
    struct correction correction = {.estimate = estimate, .after = after};
    uint64_t limit = estimate->visits + after->follow_count / 4 + FREE_VISITS;
    for (node_id node = next_change(before, after, 0); node != NO_ID;
         node = next_change(before, after, node + 1)) {
        correct_account(&correction, before, node);
        if (estimate->visits > limit) return false;
    }
    /* Adding along one list rounds distinct residuals, whose sizes sum to at most ‖r‖₁. */
    double largest_norm = estimate->total.norm + correction.moved;
    estimate->drift +=
        DBL_EPSILON * (2 * correction.moved + (double)correction.additions * largest_norm);
    estimate_summarise(estimate);
    return true;
}
