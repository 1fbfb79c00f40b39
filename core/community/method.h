/* The ways to find communities, and their options. Each list of names ends with NULL. */
#pragma once

#include <stdint.h>

enum community_method {
    COMMUNITY_LOUVAIN,   /* By follows. */
    COMMUNITY_TOTEM,     /* By follows and interests together. */
    COMMUNITY_BIPARTITE, /* Accounts by their topics, and topics by their accounts. */
    COMMUNITY_METHOD_COUNT,
};
extern const char *const community_method_names[];

/* What ToTeM multiplies modularity by. */
enum totem_criterion {
    TOTEM_CG1,
    TOTEM_CG2,
    TOTEM_CALINSKI_HARABASZ,
    TOTEM_DUNN,
    TOTEM_DAVIES_BOULDIN,
    TOTEM_F_TEST,
    TOTEM_CRITERION_COUNT,
};
extern const char *const totem_criterion_names[];

enum bipartite_objective { BIPARTITE_SUZUKI_WAKITA, BIPARTITE_MURATA, BIPARTITE_OBJECTIVE_COUNT };
extern const char *const bipartite_objective_names[];

enum bipartite_start {
    BIPARTITE_SINGLETONS,
    BIPARTITE_PROJECTION,
    BIPARTITE_TWO_MODE,
    BIPARTITE_START_COUNT,
};
extern const char *const bipartite_start_names[];

enum side { SIDE_ACCOUNTS, SIDE_TOPICS, SIDE_COUNT };

/* Two nodes of a side are linked when they share at least `min_shared` neighbours (K), not counting
 * neighbours of a degree over `hub_limit` (W). */
struct projection_rule {
    uint32_t min_shared;
    uint32_t hub_limit;
};

struct bipartite_options {
    enum bipartite_objective objective;
    enum bipartite_start start;
    struct projection_rule projection[SIDE_COUNT];
};

struct community_options {
    double resolution; /* Of louvain; 0 stands for 1. Higher gives smaller communities. */
    enum totem_criterion criterion;
    struct bipartite_options bipartite;
};

static inline double community_resolution(const struct community_options *options) {
    return options->resolution > 0 ? options->resolution : 1;
}
