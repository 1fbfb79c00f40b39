/* Link analysis straight from its definitions, on a plain list of edges. Every vector has one
 * element for each node, and is the caller's to free. */
#pragma once

#include "core/graph/snapshot.h"
#include "core/rank/node_set.h"

struct reference_edge {
    uint32_t from;
    uint32_t to;
    double vote; /* Its weight in HITS's authority step; 1 at first. */
};

struct reference_graph {
    const struct snapshot *snapshot;
    uint32_t nodes;
    size_t edge_count;
    struct reference_edge *edges; /* The caller frees them. */
};

struct reference_graph reference_graph_of(const struct snapshot *snapshot);

/* Exact to about 1e-15 in L1. */
double *reference_pagerank(const struct reference_graph *graph, double damping);
/* With restarts only at the seeds, or at every account for NULL. */
double *reference_seeded_pagerank(const struct reference_graph *graph, double damping,
                                  const struct node_set *seeds);
void reference_hits(const struct reference_graph *graph, double **authorities, double **hubs);
double *reference_twitterrank(const struct reference_graph *graph, topic_id topic);

/* Row by row, nodes × nodes; NO_ID where there is no path. */
uint32_t *reference_distances(const struct reference_graph *graph, bool directed);
