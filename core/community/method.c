#include "core/community/method.h"

#include <stddef.h>

const char *const community_method_names[] = {"louvain", "totem", "bipartite", NULL};

const char *const totem_criterion_names[] = {
    "cg1", "cg2", "calinski-harabasz", "dunn", "davies-bouldin", "f-test", NULL};

const char *const bipartite_objective_names[] = {"suzuki-wakita", "murata", NULL};

const char *const bipartite_start_names[] = {"singletons", "projection", "two-mode", NULL};
