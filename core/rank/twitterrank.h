/* TwitterRank (Weng et al. 2010): a surfer who follows links to accounts that post much and share
 * their interest in a topic, and restarts at accounts in proportion to their posts on it. */
#pragma once

#include "core/base/control.h"
#include "core/graph/snapshot.h"

/* Adds `weight` times the topic's scores to `scores`, which has snapshot->node_count elements; call
 * it once per topic for a weighted mix. A topic's scores sum to 1, or are all 0 if nobody posts on
 * it (or it is NO_ID). Time O(V + E) for each of some tens of sweeps; memory O(V). */
enum status twitterrank_add(const struct snapshot *snapshot, topic_id topic, double weight,
                            const struct control *control, double *scores, struct error *err);
