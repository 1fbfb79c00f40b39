/* Fits the blend to a graph by hiding some of its follows and learning to find them again. All that
 * a feature reads is rebuilt without them, degrees and authority included, and TR explores without
 * the landmarks' lists, so that no feature can give a hidden follow away. */
#pragma once

#include "core/recommend/blend.h"

/* The result depends on the graph and TR's settings alone. A graph too small to learn from gets the
 * prior. It takes a few thousand queries, and O(V + E) more if `tr` is behind the snapshot; memory
 * some tens of megabytes, besides the authority. */
enum status fit_blend(const struct snapshot *snapshot, const struct tr_model *tr,
                      const struct control *control, const struct blend **out, struct error *err);

/* Whether the graph has changed enough since the blend, which may be NULL, to fit another. Time
 * O(V). */
bool fit_is_due(const struct blend *blend, const struct snapshot *snapshot);
