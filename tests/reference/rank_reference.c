#include "tests/reference/rank_reference.h"

#include <math.h>

#include "core/base/memory.h"

static const struct reference_edge *edges_end(const struct reference_graph *graph) {
    return graph->edges + graph->edge_count;
}

struct reference_graph reference_graph_of(const struct snapshot *snapshot) {
    struct reference_graph graph = {.snapshot = snapshot,
                                    .nodes = snapshot->node_count,
                                    .edges =
                                        mem_zeroed(snapshot->follow_count, sizeof *graph.edges)};
    for (node_id from = 0; from < graph.nodes; from++) {
        ID_LIST_FOREACH(to, snapshot_following(snapshot, from)) {
            graph.edges[graph.edge_count++] = (struct reference_edge){from, to, 1};
        }
    }
    return graph;
}

static double *zeros(const struct reference_graph *graph) {
    return mem_zeroed(graph->nodes, sizeof(double));
}

double *reference_pagerank(const struct reference_graph *graph, double damping) {
    return reference_seeded_pagerank(graph, damping, NULL);
}

double *reference_seeded_pagerank(const struct reference_graph *graph, double damping,
                                  const struct node_set *seeds) {
    double *degrees = zeros(graph);
    double *result = zeros(graph);
    long double *rank = mem_zeroed(graph->nodes, sizeof *rank);
    long double *next = mem_zeroed(graph->nodes, sizeof *next);
    for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
        degrees[edge->from]++;
    }
    for (long double change = 1; change > 1e-15 * (1 - damping);) {
        long double jumping = 1;
        for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
            long double flow = damping * rank[edge->from] / degrees[edge->from];
            next[edge->to] += flow;
            jumping -= flow;
        }
        change = 0;
        for (uint32_t i = 0; i < graph->nodes; i++) {
            if (!snapshot_is_active(graph->snapshot, i)) continue;
            if (seeds == NULL) next[i] += jumping / graph->snapshot->account_count;
            if (seeds && node_set_has(seeds, i)) next[i] += jumping / seeds->count;
            change += fabsl(next[i] - rank[i]);
            result[i] = (double)(rank[i] = next[i]);
            next[i] = 0;
        }
    }
    free(degrees);
    free(rank);
    free(next);
    return result;
}

static void scale_to_unit(double *vector, uint32_t count, bool euclidean) {
    double size = 0;
    for (uint32_t i = 0; i < count; i++) size += euclidean ? vector[i] * vector[i] : vector[i];
    if (euclidean) size = sqrt(size);
    for (uint32_t i = 0; i < count && size > 0; i++) vector[i] /= size;
}

void reference_hits(const struct reference_graph *graph, double **authorities, double **hubs) {
    double *authority = *authorities = zeros(graph);
    double *hub = *hubs = zeros(graph);
    for (uint32_t i = 0; i < graph->nodes; i++) hub[i] = 1;
    for (int step = 0; step < 4000; step++) {
        memset(authority, 0, graph->nodes * sizeof *authority);
        for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
            authority[edge->to] += edge->vote * hub[edge->from];
        }
        scale_to_unit(authority, graph->nodes, true);
        memset(hub, 0, graph->nodes * sizeof *hub);
        for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
            hub[edge->from] += authority[edge->to];
        }
        scale_to_unit(hub, graph->nodes, true);
    }
}

static double posts_of(const struct reference_graph *graph, uint32_t node) {
    return (double)snapshot_profile(graph->snapshot, node)->posts;
}

static double share_of(const struct reference_graph *graph, uint32_t node, topic_id topic) {
    return profile_share(snapshot_profile(graph->snapshot, node), topic);
}

double *reference_twitterrank(const struct reference_graph *graph, topic_id topic) {
    double *heard = zeros(graph);
    double *rank = zeros(graph);
    double *next = zeros(graph);
    for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
        heard[edge->from] += posts_of(graph, edge->to);
    }
    for (int step = 0; step < 200; step++) {
        for (uint32_t i = 0; i < graph->nodes; i++) {
            next[i] = 0.15 * posts_of(graph, i) * share_of(graph, i, topic);
        }
        for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
            if (heard[edge->from] == 0) continue;
            double gap = share_of(graph, edge->from, topic) - share_of(graph, edge->to, topic);
            double chance = posts_of(graph, edge->to) / heard[edge->from] * (1 - fabs(gap));
            next[edge->to] += 0.85 * chance * rank[edge->from];
        }
        memcpy(rank, next, graph->nodes * sizeof *rank);
    }
    scale_to_unit(rank, graph->nodes, false);
    free(heard);
    free(next);
    return rank;
}

/* Floyd-Warshall. */
uint32_t *reference_distances(const struct reference_graph *graph, bool directed) {
    size_t n = graph->nodes;
    uint32_t *distance = mem_zeroed(n * n, sizeof *distance);
    for (size_t i = 0; i < n * n; i++) distance[i] = i / n == i % n ? 0 : NO_ID;
    for (const struct reference_edge *edge = graph->edges; edge < edges_end(graph); edge++) {
        distance[edge->from * n + edge->to] = 1;
        if (!directed) distance[edge->to * n + edge->from] = 1;
    }
    for (size_t via = 0; via < n; via++) {
        for (size_t from = 0; from < n; from++) {
            for (size_t to = 0; to < n && distance[from * n + via] != NO_ID; to++) {
                uint64_t length = (uint64_t)distance[from * n + via] + distance[via * n + to];
                if (length < distance[from * n + to]) distance[from * n + to] = (uint32_t)length;
            }
        }
    }
    return distance;
}
