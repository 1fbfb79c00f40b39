/* Brings one method's catalog up to a snapshot. */
#pragma once

#include "core/community/catalog.h"

struct catalog_update {
    const struct snapshot *snapshot;
    enum community_method method;
    struct community_options options;
    const struct catalog *previous; /* NULL for none. It may be from catalog_from_ids(). */
    uint64_t next_id;               /* The first id never given out; at least 1. It is advanced. */
    const struct catalog *louvain;  /* Optional. If it is current, it gives ToTeM its start. */
};

/* Whether a new run would have the same graph and options as the previous one had. */
bool catalog_is_current(const struct catalog_update *update);

/* Searches from the previous communities. A warm search only finds a local optimum near its start,
 * so whenever a fiftieth of the graph may have changed, a fresh one competes with it. On a large
 * graph the warm search starts from the nodes that changed, and a fresh one waits for a quarter.
 *
 * A community hands its id to the one that holds more than half of its remaining members. Where
 * several would hand theirs to the same one, the one that brings most members does. */
enum status catalog_update(struct catalog_update *update, const struct control *control,
                           const struct catalog **out, struct error *err);
