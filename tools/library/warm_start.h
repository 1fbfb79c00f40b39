/* An earlier graph's ranks and community ids, matched by name with this graph's accounts. */
#pragma once

#include "core/community/catalog.h"
#include "core/rank/trust.h"
#include "tools/library/cairn.h"

/* Leaves room for new ids among those that readers of JSON hold exactly. */
#define WARM_MAX_COMMUNITY_ID (UINT64_C(1) << 52)

/* Each member is NULL if the table had nothing for it. They are fit only to start from. */
struct warm_results {
    const struct rank_vector *rank;
    const struct trust *trust;
    const struct catalog *communities[COMMUNITY_METHOD_COUNT];
    uint64_t next_community_id; /* Above every id in the table, also those of accounts now gone. */
};

/* Reads the columns "account" and, if they are there, "topic", "pagerank", "trust" and each
 * community method's. Start from {0}, and release `out` whatever the outcome. Time O(rows + V). */
enum status warm_results_read(const struct cairn_table *table, const struct snapshot *snapshot,
                              const struct control *control, struct warm_results *out,
                              struct error *err);
void warm_results_release(struct warm_results *warm);
