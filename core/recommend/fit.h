/* Fits the blend to a graph without times, by hiding some of its follows and learning to find them
 * again. All that a feature reads is rebuilt without them, degrees and authority included, and TR
 * explores without the landmarks' lists, so that no feature can give a hidden follow away. */
#pragma once

#include "core/graph/branch.h"
#include "core/recommend/blend.h"

/* A successor to `sources->blend`. The weights depend on the graph and TR's settings alone. A graph
 * that has times, or is too small to learn from, gets the prior. It takes a few thousand queries,
 * and O(V + E) more if `sources->tr` is behind the snapshot; memory some tens of megabytes, besides
 * the authority. */
enum status fit_blend(const struct sources *sources, const struct control *control,
                      const struct blend **out, struct error *err);

/* Whether the graph has changed enough since the blend, which may be NULL, to fit another. Never
 * once the blend has learnt from arrivals. Time O(V). */
bool fit_is_due(const struct blend *blend, const struct snapshot *snapshot);

/* A topic with which to ask for a follow: any of its label's, or NO_ID if that is empty. */
topic_id fit_pick_topic(const struct snapshot *snapshot, struct follow_pair follow,
                        struct rng *rng);

/* Whether nearly all follows are returned, judged on a sample: the graph is then one of friendships
 * stored both ways, and hiding one direction would hide nothing. */
bool fit_graph_is_mutual(const struct snapshot *snapshot);
