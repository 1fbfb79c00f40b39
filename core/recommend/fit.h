/* Fits the blend to a graph by hiding some of its follows and learning to find them again. All that
 * a feature reads is rebuilt without them, degrees and authority included, and TR explores without
 * the landmarks' lists, so that no feature can give a hidden follow away. */
#pragma once

#include "core/recommend/blend.h"

/* `tr` supplies only settings, beta and the taxonomy. A graph too
 * small to learn from gets the prior. Time: a few thousand queries, and O(V + E) for authority;
 * memory some tens of megabytes besides that authority. */
enum status fit_blend(const struct snapshot *snapshot, const struct tr_model *tr, uint64_t seed,
                      const struct control *control, const struct blend **out, struct error *err);

/* Whether the graph has changed enough since the blend, which may be NULL, to fit another. Time
 * O(V). */
bool fit_is_due(const struct blend *blend, const struct snapshot *snapshot);
