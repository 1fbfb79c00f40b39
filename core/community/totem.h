/* ToTeM (Combe, Largeron, Egyed-Zsigmond and Géry): modularity times a measure of how well the
 * communities separate their accounts' interests. Modularity alone guides the search until both
 * factors are positive and finite, and always when no two profiles differ. */
#pragma once

#include "core/community/method.h"
#include "core/community/search.h"

/* For the snapshot's network of follows, and those aggregated from it. An account without
 * follows must be in a community of its own. */
enum status totem_criterion(const struct snapshot *snapshot, enum totem_criterion kind,
                            struct worker_pool *pool, struct criterion *out, struct error *err);

/* search_run() with that criterion. */
enum status totem_run(const struct search_params *search, const struct community_network *follows,
                      const struct criterion *criterion, uint32_t *labels, double *reached,
                      struct error *err);

struct totem_quality {
    double modularity;
    double inertia; /* B/I */
    double cg1;
    double cg2;
};

/* A criterion of any kind will do. */
enum status totem_measure(const struct community_network *follows,
                          const struct criterion *criterion, uint32_t *labels,
                          struct totem_quality *out, struct error *err);
