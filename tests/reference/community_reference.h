/* Every community criterion straight from its definition, on dense arrays, for small graphs. */
#pragma once

#include "core/community/method.h"
#include "core/graph/snapshot.h"

enum { REFERENCE_MAX_NODES = 128, REFERENCE_MAX_TOPICS = 32 };

/* `labels` has one below REFERENCE_MAX_NODES for each node id. */
double reference_modularity(const struct snapshot *snapshot, const uint32_t *labels);
double reference_modularity_at(const struct snapshot *snapshot, const uint32_t *labels,
                               double resolution);
double reference_inertia(const struct snapshot *snapshot, const uint32_t *labels);

/* What multiplies modularity; 0 where it is undefined. */
double reference_totem_factor(const struct snapshot *snapshot, const uint32_t *labels,
                              enum totem_criterion criterion);

/* Whether each community of active accounts is connected by follows inside it. Any size. */
bool reference_connected(const struct snapshot *snapshot, const uint32_t *labels);

struct reference_bipartite {
    double values[BIPARTITE_OBJECTIVE_COUNT];
    bool tied; /* Some community has two strongest partners. */
};

/* Here the accounts' labels are followed by the topics'. */
struct reference_bipartite reference_bipartite(const struct snapshot *snapshot,
                                               const uint32_t *labels);
