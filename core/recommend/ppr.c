/* Forward push (Andersen, Chung and Lang 2006), in sweeps. Mass that reaches a dead end is dropped:
 * sending it back to the start would only scale the result, which is normalised anyway. */
#include "core/recommend/ppr.h"

static const double DAMPING = 0.85;

enum { CANCEL_CHECK_NODES = 1 << 14 };

struct ppr_walk {
    const struct snapshot *snapshot;
    double *visits;
    double *residual; /* Visits not yet passed on. */
    double visit_total;
};

static void push(struct ppr_walk *walk, node_id node, struct id_list following) {
    double amount = walk->residual[node];
    walk->residual[node] = 0;
    walk->visits[node] += amount;
    walk->visit_total += amount;
    double share = DAMPING * amount / MAX(following.count, 1);
    ID_LIST_FOREACH_BLOCK(block, following) {
        for (uint32_t i = 0; i < block.count; i++) walk->residual[block.ids[i]] += share;
    }
}

/* Pushes wherever the residual is worth its edges. Those left out hold at most half of it. */
static void sweep(struct ppr_walk *walk, double residual_total, const struct control *control) {
    const struct snapshot *snapshot = walk->snapshot;
    double per_edge = 0.5 * residual_total / (double)(snapshot->follow_count + 1);
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (node % CANCEL_CHECK_NODES == 0 && control_cancelled(control)) return;
        if (walk->residual[node] == 0) continue;
        struct id_list following = snapshot_following(snapshot, node);
        if (walk->residual[node] >= per_edge * following.count) push(walk, node, following);
    }
}

static enum status converge(struct ppr_walk *walk, double tolerance, const struct control *control,
                            struct error *err) {
    /* The residual stands for at most 1 / (1 - d) times as many visits, and normalising can double
     * the error. */
    for (double left = 1; 2 * left / (1 - DAMPING) > tolerance * walk->visit_total;) {
        sweep(walk, left, control);
        TRY(control_status(control, err));
        left = 0;
        for (node_id node = 0; node < walk->snapshot->node_count; node++) {
            left += walk->residual[node];
        }
    }
    return STATUS_OK;
}

enum status ppr_compute(const struct snapshot *snapshot, node_id user, double tolerance,
                        const struct control *control, double *scores, struct error *err) {
    struct scratch scratch = {0};
    struct ppr_walk walk = {snapshot, scores, SCRATCH_NEW(&scratch, double, snapshot->node_count),
                            0};
    enum status st = scratch_status(&scratch, err);
    if (st != STATUS_OK) goto cleanup;
    walk.residual[user] = 1;
    st = converge(&walk, tolerance, control, err);
    if (st != STATUS_OK) goto cleanup;
    for (node_id node = 0; node < snapshot->node_count; node++) scores[node] /= walk.visit_total;
cleanup:
    scratch_release(&scratch);
    return st;
}
