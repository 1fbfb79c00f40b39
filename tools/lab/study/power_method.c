#include "tools/lab/study/power_method.h"

#include <math.h>

enum { MAX_STEPS = 100 * 1000 };

enum status power_method_prepare(const struct snapshot *snapshot, struct scratch *memory,
                                 struct power_method *out, struct error *err) {
    *out = (struct power_method){.snapshot = snapshot,
                                 .shares = SCRATCH_NEW(memory, double, snapshot->node_count),
                                 .scores = SCRATCH_NEW(memory, double, snapshot->node_count)};
    return adjacency_pack(snapshot, COLUMN_FOLLOWERS, &(struct control){0}, memory, &out->followers,
                          err);
}

static void renormalise(struct power_method *method) {
    const struct snapshot *snapshot = method->snapshot;
    double total = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) method->scores[node] = 0;
        total += method->scores[node];
    }
    for (node_id node = 0; total > 0 && node < snapshot->node_count; node++) {
        method->scores[node] /= total;
    }
}

static double step(struct power_method *method, double damping) {
    const struct snapshot *snapshot = method->snapshot;
    double passed = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        uint32_t following = snapshot_following(snapshot, node).count;
        method->shares[node] = following ? damping * method->scores[node] / following : 0;
        passed += method->shares[node] * following;
    }
    double teleport = (1 - passed) / MAX(snapshot->account_count, 1);
    double change = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        double score =
            teleport + adjacency_gather(adjacency_row(&method->followers, node), method->shares);
        change += fabs(score - method->scores[node]);
        method->scores[node] = score;
    }
    return change;
}

unsigned power_method_run(struct power_method *method, double damping, double last_step) {
    renormalise(method);
    unsigned steps = 1;
    while (step(method, damping) > last_step && steps < MAX_STEPS) steps++;
    return steps;
}
