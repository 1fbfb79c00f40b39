/* Authority, TR, Katz and the spectral radius straight from their definitions, on dense matrices.
 */
#pragma once

#include "core/graph/snapshot.h"

enum { DENSE_NODES = 40, DENSE_TOPICS = 80 };

struct dense_graph {
    uint32_t nodes;
    uint32_t topics;
    bool follows[DENSE_NODES][DENSE_NODES];
    bool labels[DENSE_NODES][DENSE_NODES][DENSE_TOPICS];
    double similarity[DENSE_TOPICS][DENSE_TOPICS]; /* The identity, until the caller changes it. */
};

/* For free(). */
struct dense_graph *dense_graph_of(const struct snapshot *snapshot);

uint32_t reference_topic_follows(const struct dense_graph *graph, node_id node, topic_id topic);
double reference_authority(const struct dense_graph *graph, node_id node, topic_id topic);

/* Over the walks of up to `length` follows. */
struct reference_scores {
    double tr[DENSE_NODES];
    double katz[DENSE_NODES];
};
struct reference_scores reference_tr(const struct dense_graph *graph, node_id asker, topic_id topic,
                                     double alpha, double beta, unsigned length);

/* By Gelfand's formula, squaring the matrix. Right to about nine digits. */
double reference_spectral_radius(const struct dense_graph *graph);
