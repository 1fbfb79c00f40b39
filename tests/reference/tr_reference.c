#include "tests/reference/tr_reference.h"

#include <assert.h>
#include <math.h>

static bool holds(struct topic_set set, topic_id topic) {
    for (uint32_t i = 0; i < set.count; i++) {
        if (set.ids[i] == topic) return true;
    }
    return false;
}

static bool label_holds(const struct snapshot *snapshot, node_id user, node_id target,
                        topic_id topic) {
    struct topic_set given = snapshot_explicit_label(snapshot, user, target);
    if (given.count > 0) return holds(given, topic);
    return holds(profile_topics(snapshot_profile(snapshot, user)), topic) &&
           holds(profile_topics(snapshot_profile(snapshot, target)), topic);
}

struct dense_graph *dense_graph_of(const struct snapshot *snapshot) {
    assert(snapshot->node_count <= DENSE_NODES && snapshot->topics.count <= DENSE_TOPICS);
    struct dense_graph *graph = mem_zeroed(1, sizeof *graph);
    graph->nodes = snapshot->node_count;
    graph->topics = snapshot->topics.count;
    for (topic_id topic = 0; topic < graph->topics; topic++) graph->similarity[topic][topic] = 1;
    for (node_id user = 0; user < graph->nodes; user++) {
        ID_LIST_FOREACH(target, snapshot_following(snapshot, user)) {
            graph->follows[user][target] = true;
            for (topic_id topic = 0; topic < graph->topics; topic++) {
                graph->labels[user][target][topic] = label_holds(snapshot, user, target, topic);
            }
        }
    }
    return graph;
}

uint32_t reference_topic_follows(const struct dense_graph *graph, node_id node, topic_id topic) {
    uint32_t count = 0;
    for (node_id user = 0; user < graph->nodes; user++) count += graph->labels[user][node][topic];
    return count;
}

double reference_authority(const struct dense_graph *graph, node_id node, topic_id topic) {
    double on_topic = reference_topic_follows(graph, node, topic);
    if (on_topic == 0) return 0;
    double followers = 0;
    double most = 0;
    for (node_id other = 0; other < graph->nodes; other++) {
        followers += graph->follows[other][node];
        most = fmax(most, reference_topic_follows(graph, other, topic));
    }
    return on_topic / followers * log1p(on_topic) / log1p(most);
}

static void fill_gains(const struct dense_graph *graph, topic_id topic,
                       double gains[DENSE_NODES][DENSE_NODES]) {
    for (node_id target = 0; target < graph->nodes; target++) {
        double authority = reference_authority(graph, target, topic);
        for (node_id user = 0; user < graph->nodes; user++) {
            for (topic_id held = 0; graph->follows[user][target] && held < graph->topics; held++) {
                if (!graph->labels[user][target][held]) continue;
                gains[user][target] =
                    fmax(gains[user][target], graph->similarity[held][topic] * authority);
            }
        }
    }
}

struct reference_scores reference_tr(const struct dense_graph *graph, node_id asker, topic_id topic,
                                     double alpha, double beta, unsigned length) {
    double gains[DENSE_NODES][DENSE_NODES] = {0};
    fill_gains(graph, topic, gains);
    struct reference_scores total = {0};
    struct reference_scores last = {0};
    last.katz[asker] = 1;
    for (unsigned k = 1; k <= length; k++) {
        struct reference_scores next = {0};
        double decay = pow(alpha, k);
        for (node_id v = 0; v < graph->nodes; v++) {
            for (node_id w = 0; w < graph->nodes; w++) {
                if (!graph->follows[w][v]) continue;
                next.katz[v] += beta * last.katz[w];
                next.tr[v] += beta * (last.tr[w] + decay * last.katz[w] * gains[w][v]);
            }
            total.katz[v] += next.katz[v];
            total.tr[v] += next.tr[v];
        }
        last = next;
    }
    return total;
}

/* Squares the matrix, scales its largest entry to 1, and returns what that entry was. */
static double square(double matrix[DENSE_NODES][DENSE_NODES], uint32_t nodes) {
    double product[DENSE_NODES][DENSE_NODES] = {0};
    double largest = 0;
    for (uint32_t i = 0; i < nodes; i++) {
        for (uint32_t j = 0; j < nodes; j++) {
            for (uint32_t k = 0; k < nodes; k++) product[i][j] += matrix[i][k] * matrix[k][j];
            largest = fmax(largest, product[i][j]);
        }
    }
    for (uint32_t i = 0; largest > 0 && i < nodes; i++) {
        for (uint32_t j = 0; j < nodes; j++) matrix[i][j] = product[i][j] / largest;
    }
    return largest;
}

double reference_spectral_radius(const struct dense_graph *graph) {
    double matrix[DENSE_NODES][DENSE_NODES] = {0};
    for (uint32_t i = 0; i < graph->nodes; i++) {
        for (uint32_t j = 0; j < graph->nodes; j++) matrix[i][j] = graph->follows[i][j];
    }
    double log_radius = 0;
    for (int squarings = 1; squarings <= 36; squarings++) {
        double scale = square(matrix, graph->nodes);
        if (scale == 0) return 0;
        log_radius += ldexp(log(scale), -squarings);
    }
    return exp(log_radius);
}
