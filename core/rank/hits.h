/* HITS (Kleinberg 1999): good hubs follow good authorities, and good authorities are followed by
 * good hubs. Each list has unit L2 length. Scores below 1e-9 cannot be told from 0, and are left
 * out. */
#pragma once

#include "core/rank/base_set.h"
#include "core/rank/ranking.h"

/* The caller releases both. */
struct hits {
    struct ranking *authorities;
    struct ranking *hubs;
};

/* On the base subgraph around `focus`, or on the whole graph if that is NULL. Time O(V + E) for
 * each of some tens of steps; memory O(V + E). */
enum status hits_compute(const struct snapshot *snapshot, const struct base_set_rules *focus,
                         const struct control *control, struct hits *out, struct error *err);
