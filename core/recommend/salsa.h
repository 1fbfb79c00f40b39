/* SALSA (Lempel and Moran 2000) from a circle of trust, as in Twitter's Who to Follow (Gupta et al.
 * 2013): the hubs are the accounts highest in a user's personalised PageRank, and the authorities
 * are those they follow. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"

enum { SALSA_HUBS = 500 };

/* Replaces `scores`, one per node, by the authority scores that its `hub_count` highest give. They
 * sum to 1 unless the hubs follow nobody. Time O(V + the hubs' follows), memory O(V). */
enum status salsa_from_scores(const struct snapshot *snapshot, uint32_t hub_count, double *scores,
                              struct error *err);
