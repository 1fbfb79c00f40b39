#include "tests/reference/community_reference.h"

#include <assert.h>
#include <math.h>

#include "core/base/memory.h"

enum { N = REFERENCE_MAX_NODES, T = REFERENCE_MAX_TOPICS };

double reference_modularity(const struct snapshot *snapshot, const uint32_t *labels) {
    return reference_modularity_at(snapshot, labels, 1);
}

double reference_modularity_at(const struct snapshot *snapshot, const uint32_t *labels,
                               double resolution) {
    double follows = (double)snapshot->follow_count;
    double ends[N] = {0};
    double sum = 0;
    if (follows == 0) return 0;
    for (node_id user = 0; user < snapshot->node_count; user++) {
        ID_LIST_FOREACH(target, snapshot_following(snapshot, user)) {
            sum += (labels[user] == labels[target]) / follows;
            ends[labels[user]]++;
            ends[labels[target]]++;
        }
    }
    for (size_t c = 0; c < N; c++) sum -= resolution * pow(ends[c] / (2 * follows), 2);
    return sum;
}

struct geometry {
    double points[N][T];
    double centroids[N][T];
    double sizes[N];
    double radii[N];
    double accounts;
    double communities;
    double total;
    double within;
};

static double squared_distance(const double *one, const double *other) {
    double sum = 0;
    for (size_t t = 0; t < T; t++) sum += (one[t] - other[t]) * (one[t] - other[t]);
    return sum;
}

static void place_account(const struct snapshot *snapshot, node_id node, double *point) {
    static const double origin[T];
    const struct profile *profile = snapshot_profile(snapshot, node);
    for (uint32_t i = 0; i < profile->count; i++) {
        point[profile_topics(profile).ids[i]] = profile->weights[i];
    }
    double length = sqrt(squared_distance(point, origin));
    for (size_t t = 0; length > 0 && t < T; t++) point[t] /= length;
}

static void find_relabelled(const struct snapshot *snapshot, const uint32_t *labels,
                            struct geometry *g) {
    assert(snapshot->node_count <= N && snapshot->topics.count <= T);
    double mean[T] = {0};
    *g = (struct geometry){.accounts = snapshot->account_count};
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_is_active(snapshot, node)) g->communities += g->sizes[labels[node]]++ == 0;
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        place_account(snapshot, node, g->points[node]);
        for (size_t t = 0; t < T; t++) {
            g->centroids[labels[node]][t] += g->points[node][t] / g->sizes[labels[node]];
            mean[t] += g->points[node][t] / g->accounts;
        }
    }
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (!snapshot_is_active(snapshot, node)) continue;
        double off_centre = squared_distance(g->points[node], g->centroids[labels[node]]);
        g->total += squared_distance(g->points[node], mean);
        g->within += off_centre;
        g->radii[labels[node]] += off_centre / g->sizes[labels[node]];
    }
    for (size_t c = 0; c < N; c++) g->radii[c] = sqrt(g->radii[c]);
}

static double between_share(const struct geometry *g) {
    return g->total > 1e-9 ? 1 - g->within / g->total : 0;
}

double reference_inertia(const struct snapshot *snapshot, const uint32_t *labels) {
    struct geometry g;
    find_relabelled(snapshot, labels, &g);
    return between_share(&g);
}

/* The integral of the beta density's kernel up to x = sin²(end), by Simpson's rule. In terms of the
 * angle, the kernel has no pole. */
static double beta_area(double a, double b, double end) {
    enum { STEPS = 1000 };
    double sum = 0;
    for (int i = 0; i <= STEPS; i++) {
        double angle = end * i / STEPS;
        double weight = i == 0 || i == STEPS ? 1 : 2 + 2 * (i % 2);
        sum += weight * pow(sin(angle), 2 * a - 1) * pow(cos(angle), 2 * b - 1);
    }
    return sum * end / STEPS / 3;
}

static double pairwise_index(const struct geometry *g, enum totem_criterion criterion) {
    double nearest = INFINITY;
    double widest = 0;
    double sum = 0;
    for (size_t k = 0; k < N; k++) {
        double worst = 0;
        for (size_t l = 0; l < N && g->sizes[k] > 0; l++) {
            if (l == k || g->sizes[l] == 0) continue;
            double distance = sqrt(squared_distance(g->centroids[k], g->centroids[l]));
            if (distance < 1e-9) return 0;
            nearest = fmin(nearest, distance);
            worst = fmax(worst, (g->radii[k] + g->radii[l]) / distance);
        }
        widest = fmax(widest, g->radii[k]);
        sum += worst;
    }
    return criterion == TOTEM_DUNN ? nearest / widest : g->communities / sum;
}

double reference_totem_factor(const struct snapshot *snapshot, const uint32_t *labels,
                              enum totem_criterion criterion) {
    struct geometry g;
    find_relabelled(snapshot, labels, &g);
    double share = between_share(&g);
    double between_freedom = g.communities - 1;
    double within_freedom = g.accounts - g.communities;
    if (share < 1e-9) return 0;
    if (criterion == TOTEM_CG1) return share;
    if (criterion == TOTEM_CG2) return share / g.communities;
    if (g.within < 1e-9) return 0;
    if (criterion == TOTEM_CALINSKI_HARABASZ) {
        return (g.total - g.within) / between_freedom / (g.within / within_freedom);
    }
    if (criterion != TOTEM_F_TEST) return pairwise_index(&g, criterion);
    double a = within_freedom / 2;
    double b = between_freedom / 2;
    return -log(beta_area(a, b, asin(sqrt(1 - share))) / beta_area(a, b, M_PI / 2));
}

/* Spreads the least node id through each community until nothing changes. */
bool reference_connected(const struct snapshot *snapshot, const uint32_t *labels) {
    uint32_t count = snapshot->node_count;
    uint32_t *least = mem_zeroed(count, sizeof *least);
    uint32_t *origins = mem_zeroed(count, sizeof *origins);
    for (node_id node = 0; node < count; node++) least[node] = node;
    for (bool changed = true; changed;) {
        changed = false;
        for (node_id user = 0; user < count; user++) {
            ID_LIST_FOREACH(target, snapshot_following(snapshot, user)) {
                if (labels[user] != labels[target] || least[user] == least[target]) continue;
                least[user] = least[target] = MIN(least[user], least[target]);
                changed = true;
            }
        }
    }
    bool connected = true;
    for (node_id node = 0; node < count; node++) {
        if (!snapshot_is_active(snapshot, node) || least[node] != node) continue;
        connected = connected && origins[labels[node]]++ == 0;
    }
    free(least);
    free(origins);
    return connected;
}

struct reference_bipartite reference_bipartite(const struct snapshot *snapshot,
                                               const uint32_t *labels) {
    uint32_t count = snapshot->node_count + snapshot->topics.count;
    assert(count <= N);
    uint16_t e[N][N] = {0};
    double d[N] = {0};
    double m = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, node));
        for (uint32_t i = 0; i < topics.count; i++) {
            uint32_t k = labels[node];
            uint32_t l = labels[snapshot->node_count + topics.ids[i]];
            assert(k != l);
            e[l][k] = ++e[k][l];
            d[k]++;
            d[l]++;
            m++;
        }
    }
    struct reference_bipartite result = {0};
    for (uint32_t k = 0; k < count; k++) {
        if (d[k] == 0) continue;
        uint32_t best = 0;
        for (uint32_t l = 0; l < count; l++) {
            result.values[BIPARTITE_SUZUKI_WAKITA] +=
                e[k][l] / d[k] * (e[k][l] / m - d[k] * d[l] / (m * m)) / 2;
            if (e[k][l] > e[k][best] || (e[k][l] == e[k][best] && d[l] < d[best])) best = l;
        }
        for (uint32_t l = 0; l < count; l++) result.tied |= l != best && e[k][l] == e[k][best];
        result.values[BIPARTITE_MURATA] += e[k][best] / (2 * m) - d[k] * d[best] / (4 * m * m);
    }
    return result;
}
