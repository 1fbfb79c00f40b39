/* What this folder's files share. */
#pragma once

#include "core/community/catalog.h"
#include "daemon/http/call.h"
#include "daemon/services/communities/service.h"

struct communities {
    struct shared shared;
    const struct catalog *catalogs[COMMUNITY_METHOD_COUNT]; /* NULL until computed. */
};

/* Accepts NULL, and then gives NULL. */
static inline const struct catalog *communities_catalog(const struct communities *communities,
                                                        enum community_method method) {
    return communities ? communities->catalogs[method] : NULL;
}

/* The seq that a catalog reflects: the snapshot's own, if the graph has not changed since. */
static inline uint64_t communities_seq(const struct catalog *catalog,
                                       const struct snapshot *snapshot) {
    bool current = catalog->graph.seq >= snapshot->changed_seq;
    return current ? MAX(snapshot->seq, catalog->graph.seq) : catalog->graph.seq;
}

/* Writes "seq", "count" and "quality" into the open object; nulls for a NULL catalog. */
void communities_put_summary(const struct catalog *catalog, const struct snapshot *snapshot,
                             struct json_writer *json);

extern const struct route community_routes[];
